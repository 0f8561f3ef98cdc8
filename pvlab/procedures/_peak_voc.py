"""NREL's peak-Voc method (Emery et al. 1996)."""

from collections.abc import Sequence
from functools import partial

from pvlab.procedures._by_voc import VocSeries
from pvlab.procedures._plan.order import Step
from pvlab.procedures._steps import light
from pvlab.procedures._steps.cell import Cell
from pvlab.procedures._steps.matching import Match, VocTarget, begin_cooling, match_voc
from pvlab.procedures._steps.settling import poll_lit


class PeakVocProcedure(VocSeries):
    """Catch Voc as the shutter opens, then cool the plate until Voc is back at that value."""

    _method = "peak-voc"

    def _measure_lit(self, step: Step, cells: Sequence[Cell]) -> None:
        watched = self._watched
        self._settle(step)
        # Those that need least cooling come first, so that the plate goes one way.
        in_turn = sorted(cells, key=lambda cell: 0.0 if cell.model.voc_drifts else cell.model.offset_k_per_sun)
        targets = self._catch_targets(step, cells, partial(self._begin_cooling, in_turn[0]))
        for cell in in_turn:
            cell.connect()
            cell.sweeper.current_range_a()  # may short the cell once, so it comes before any waiting
            if not (directions := cell.directions(step.number)):
                self._match(step, cell, targets[cell])  # a resumed run may lack only the tracking
            for direction in directions:
                match = self._match(step, cell, targets[cell])
                record = self._steady_sweep(step, cell, direction, match.v_oc, match.light_shift_v)
                self._save_with_target(cell, record, targets[cell], match.is_matched)
            self._track(step, cell)
        light.light_off(watched, in_turn[-1].last_v)

    def _begin_cooling(self, cell: Cell) -> None:
        if cell.model.is_quick and not cell.model.voc_drifts:  # a slow sample gains nothing, and would end too cold
            begin_cooling(self._watched, cell.model)

    def _match(self, step: Step, cell: Cell, target: VocTarget) -> Match:
        watched, rules = self._watched, self._recipe.peak_voc
        if not cell.model.voc_drifts:
            self._progress.phase(f"Cooling the plate until Voc is back at {target.scale.target_v:.4f} V{cell.named}")
            match = match_voc(
                watched,
                target,
                cell.last_v,
                band_k=rules.match_band_k,
                deadline_s=rules.deadline_s,
                sweep_s=cell.sweeper.lit_s,
            )
            cell.last_v = match.v_oc
            if match.contact_changed:
                self._contact_changed(step, cell)
            if not match.voc_drifts:
                if not match.is_matched:
                    self._notice(
                        f"At {step.temperature_c:g} °C the plate could not bring Voc back{cell.named}. The junction "
                        f"is about {target.scale.excess_k(match.v_oc):+.1f} K off, and the curve is flagged."
                    )
                return match
            self._distrust_voc(cell)
        self._settle_lit(step)
        return Match(poll_lit(watched, cell.last_v).v_oc, is_matched=False, voc_drifts=True)

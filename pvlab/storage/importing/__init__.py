"""One reader for other labs' files, built by kinds of layout.

The stages, in order: `decoding` (bytes to text); `delimited`, `workbook`, `nested` and `nexus` (to a `grid`);
`blocks`, `headers` and `facts` (find the numbers, their names and what is said around them); `names` and
`roles` (what each column is); `sweeps`, `tables` and `sheets` (to entries); `electrical`, `conditions` and
`assembly` (to curves in pvlab's units); `devices` (which curves belong together).
"""

from pvlab.storage.importing._explaining import Explanation, NumericColumn, explain_file, numeric_columns
from pvlab.storage.importing._profile import ImportProfile, load_profile, save_profile

__all__ = [
    "Explanation",
    "ImportProfile",
    "NumericColumn",
    "explain_file",
    "load_profile",
    "numeric_columns",
    "save_profile",
]

"""What to check when an instrument cannot be reached."""

from pvlab.errors import LinkError
from pvlab.instruments._transport.addresses import describe_serial, is_serial, serial_ports
from pvlab.instruments._transport.link import Link
from pvlab.instruments._transport.wire import CannotOpen


def link_remedy(link: Link, error: LinkError) -> str:
    if isinstance(error, CannotOpen):
        return (
            f"Check its power, cable and address, and that no other program holds it. {_port_hint(link.port)}".strip()
        )
    if link.is_behind_adapter:
        return "The Prologix adapter answers. Check that the instrument is on, and set to GPIB with this address."
    ending = link.write_end.replace("\r", " CR").replace("\n", " LF").strip() or "no terminator"
    remedy = "Check that it is on, and that address and driver are its own"
    if link.is_serial:
        remedy += f", and whether it needs a null-modem cable. Its settings must be: {describe_serial(link.serial)}"
    return f"{remedy}. Commands end in {ending}."


def _port_hint(port: str) -> str:
    if is_serial(port):
        return f"The serial ports of this computer: {', '.join(serial_ports()) or 'none'}."
    if port.upper().startswith("USB"):
        return 'On Windows, USB instruments need the vendor\'s VISA, and visa_library = "@ivi" in the bench file.'
    if port.upper().startswith("GPIB"):
        return 'A GPIB card needs its vendor\'s VISA and visa_library = "@ivi"; a Prologix adapter, the key prologix.'
    return ""

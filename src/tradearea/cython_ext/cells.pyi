from numpy import ndarray

def code_cells(
    text: bytearray, width: int, delimiter: int, quoted: bool
) -> list[tuple[ndarray, ndarray, ndarray, ndarray]] | None: ...

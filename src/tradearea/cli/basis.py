"""What a printed result stands on."""


def on_model(model: str, converged: bool, borrowed_from: str | None) -> str:
    borrowed = f", with parameters BORROWED from {borrowed_from}" if borrowed_from else ""
    return f"on model {model}{'' if converged else ', which DID NOT CONVERGE'}{borrowed}"

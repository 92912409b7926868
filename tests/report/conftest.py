import pytest


@pytest.fixture
def undrawn(monkeypatch):
    """Make the figures, but spare the time of laying out and rendering them."""
    engine = "matplotlib.layout_engine.ConstrainedLayoutEngine"
    monkeypatch.setattr(f"{engine}.execute", lambda *_: None)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)

import pytest


@pytest.fixture(
    params=[
        ("terminal", 16, 0.99099, 0.981356498556177),
        ("terminal", 2048, 0.99099, 0.974707494473488),
        ("broadcast", 128, 0.99099, 0.532778694276599),
        ("broadcast", 1024, 0.99899, 0.591131985595369),
        ("network", 8, 0.99099, 0.92926269996480),
        ("network", 16, 0.99099, 0.86010759340174),
        ("network", 32, 0.99099, 0.72768048899702),
    ],
    ids=lambda row: f"{row[0]}-{row[1]}",
)
def sen_reference(request):
    """A measure of SEN+, N, the reliability r of a switch, and the exact value."""
    return request.param

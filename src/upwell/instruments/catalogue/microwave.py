"""The built-in microwave sounders."""

from collections.abc import Iterator

from upwell.instruments.kinds import MicrowaveSounder, Passband, numbered


def microwave_sounders() -> Iterator[MicrowaveSounder]:
    yield MicrowaveSounder(
        name="mhs-metop-a",
        channels=numbered(1, 5),
        description="microwave sounder",
        altitude=827e3,
        passbands=(
            Passband(89.0, 0.112, 1.206, "v"),
            Passband(157.0, 0.114, 1.211, "v"),
            Passband(183.311, 0.750, 1.218, "h"),
            Passband(183.311, 2.500, 3.330, "h"),
            Passband(190.311, 0.111, 1.065, "v"),
        ),
    )
    yield MicrowaveSounder(
        name="amsub-noaa-15",
        channels=numbered(1, 5),
        aliases=dict(zip(numbered(16, 20), numbered(1, 5), strict=True)),
        description="microwave sounder",
        altitude=807e3,
        passbands=(
            Passband(88.992, 0.399, 1.405, "v"),
            Passband(149.992, 0.398, 1.401, "v"),
            Passband(183.312, 0.762, 1.243, "v"),
            Passband(183.312, 2.512, 3.491, "v"),
            Passband(183.312, 6.002, 7.873, "v"),
        ),
    )

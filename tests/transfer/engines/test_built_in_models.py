"""What the built-in fast models record of themselves."""

from upwell.instruments import built_in
from upwell.instruments.kinds import InfraredInstrument
from upwell.transfer import load_model
from upwell.transfer.engines.plan import BUILT_IN_MODELS, model_path

SPECTROMETERS = ("iasi", "cris", "cris-nsr", "airs")


def test_every_infrared_instrument_has_a_whole_model_within_its_stated_error():
    for name, instrument in built_in().items():
        if isinstance(instrument, InfraredInstrument):
            model = load_model(model_path(name))
            assert model.channels == instrument.channels
            assert model.errors["rms_error"].max() < (0.1 if name in SPECTROMETERS else 0.05)
            assert (model.errors["rms_error"] ** 2).mean() ** 0.5 < 0.035
            assert model.spectroscopy["sha256"]
    assert sum(path.stat().st_size for path in BUILT_IN_MODELS.iterdir()) < 50e6

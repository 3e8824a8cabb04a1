from streamasr import load_config
from streamasr.acoustic.model_dir import ModelFolder, bundled_model
from streamasr.acoustic.registry import open_models
from streamasr.engine.bank.spec import assign_workers, decoder_specs


def specs_of(*patterns):
    folder = ModelFolder(bundled_model("en"))
    return decoder_specs(patterns, open_models(folder, load_config()), folder.path)


def test_quiet_and_noisy_name_variants_of_every_stream():
    assert {
        spec.name: spec.variants for spec in specs_of("mfcc/quiet,noisy", "learned/quiet,noisy")
    } == {
        "mfcc/quiet": ("clean",),
        "mfcc/noisy": ("10db",),
        "learned/quiet": ("quiet",),
        "learned/noisy": ("noisy",),
    }


def test_decoders_that_share_scores_share_a_worker_unless_one_would_idle():
    assert assign_workers(specs_of("learned/noisy,quiet/normal,hyper"), 2) == [0, 0, 1, 1]
    assert assign_workers(specs_of("learned/normal,hyper"), 2) == [0, 1]

"""Each private name of Keras that we use still does what we take it to do."""

import random
import re
from pathlib import Path

import dsn_lite
from dsn_lite.layers import internals
from dsn_lite.layers.backend import keras


def first_seed():
    with internals.seeds_drawn_from(random.Random(1)):
        return keras.layers.Dropout(0.5).seed_generator.state.numpy()[0]


def test_seeds_come_from_our_generator_whatever_pythons_has_drawn():
    assert first_seed() == first_seed() == random.Random(1).randint(1, 10**9)


@keras.saving.register_keras_serializable("tests")
class Watching(keras.layers.Layer):
    """Notes what it sees while Keras loads it."""

    def __init__(self, **options):
        super().__init__(**options)
        initializer = keras.initializers.Ones()

        def is_shared():
            configs = [keras.saving.serialize_keras_object(initializer) for _ in range(2)]
            return "shared_object_id" in configs[1]

        self.shares = is_shared()
        with internals.unshared():
            self.shares_within = is_shared()
        self.inner = keras.layers.Dense(1)
        self.inner.build((None, 1))

    def call(self, values):
        return values

    def load_own_variables(self, store):
        self.finds = tuple(internals.file_has_group(store, path) for path in ("inner", "layers"))


def loaded(tmp_path):
    keras.Sequential([keras.Input((1,)), Watching()]).save(tmp_path / "model.keras")
    return keras.saving.load_model(tmp_path / "model.keras").layers[0]


def test_objects_are_not_shared_within_unshared(tmp_path):
    layer = loaded(tmp_path)
    assert (layer.shares, layer.shares_within) == (True, False)


def test_a_group_is_looked_for_below_the_layers_own(tmp_path):
    assert loaded(tmp_path).finds == (True, False)


def test_layers_are_listed_at_any_depth():
    outer = keras.layers.Bidirectional(keras.layers.GRU(2))
    assert sorted(type(layer).__name__ for layer in internals.layers_within(outer)) == sorted(
        ["Bidirectional", "GRU", "GRU", "GRUCell", "GRUCell"]
    )


def test_an_exclusion_from_weight_decay_is_noticed():
    plain, sparing = keras.optimizers.AdamW(), keras.optimizers.AdamW()
    sparing.exclude_from_weight_decay(var_names=["bias"])
    assert [internals.spares_weights_from_decay(one) for one in (plain, sparing)] == [False, True]


def test_no_other_module_uses_a_private_name_of_keras():
    model = keras.Model(windows := keras.Input((1,)), keras.layers.Dense(1)(windows))
    names = {name for one in (model, model.layers[1], keras.optimizers.Adam()) for name in dir(one)}
    private = {name for name in names if re.fullmatch(r"_[a-z]\w+", name)}
    found = {}
    for path in Path(dsn_lite.__file__).parent.rglob("*.py"):
        source = path.read_text("utf-8")
        if "dsn_lite.layers.backend" in source and path.name != "internals.py":
            own = set(re.findall(r"self\.(_\w+)(?=[\w., ]*(?::.*)? = )|def (_\w+)", source))
            used = set(re.findall(r"\.(_\w+)", source)) - {name for pair in own for name in pair}
            found[path.name] = used & private | set(re.findall(r"keras\.src", source))
    assert {name: used for name, used in found.items() if used} == {}

from fundline.checks.scenarios import explosion_errors
from fundline.models.scenarios.sets import MODELS, PARAMETER_SETS


def test_no_named_set_would_be_refused_as_explosive():
    for model, sets in PARAMETER_SETS.items():
        for parameters in sets.values():
            assert not list(explosion_errors(MODELS[model](parameters, 0, None).paths(0, 64, 500), "set"))

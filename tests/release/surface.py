"""What a program can see of teamiv. Run under a release, this prints that release's `api.json`."""

import dataclasses
import inspect
import json

import numpy as np
import pandas as pd

import teamiv
from teamiv.config import Config

FITS = ("tsls", "liml", "team_iv", "team_average", "sisvive", "ciiv")
SETS = ("anderson_rubin", "clr", "pairs_union")


def data():
    rng = np.random.default_rng(76)
    Z = pd.DataFrame(rng.binomial(2, 0.3, (1500, 8)), columns=[f"snp{j}" for j in range(8)])
    age, confounder, noise = rng.normal(size=(3, len(Z)))
    d = 0.3 * Z.sum(axis=1) + 0.1 * age + confounder
    return 0.5 * d + Z.iloc[:, :3].sum(axis=1) + 0.5 * confounder + noise, d, Z, age


def signatures():
    functions = {name: getattr(teamiv, name) for name in teamiv.__all__}
    return {
        name: [
            [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(function).parameters.values()
        ]
        for name, function in functions.items()
    }


def public(value):
    names = [f.name for f in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    return sorted(name for name in {*names, *dir(value)} if not name.startswith("_"))


def attributes():
    fits = {name: getattr(teamiv, name)(*data()) for name in (*FITS, "diagnostics", "clr")}
    teams = {f"{name}.teams": fits[name].teams[0] for name in ("team_iv", "team_average")}
    found = {name: public(value) for name, value in (fits | teams).items()}
    return found | {"diagnostics.variants": list(fits["diagnostics"].variants)}


def answers():
    found = {}
    for name in FITS:
        fit = getattr(teamiv, name)(*data())
        ends = np.ravel(fit.conf_set.intervals if fit.conf_set else [])
        found[name] = [fit.beta, fit.se, *ends, *fit.alpha, *fit.valid.astype(float)]
    valid = np.arange(8) >= 3
    for name in SETS:
        keys = {} if name == "pairs_union" else {"valid": valid}
        found[name] = np.ravel(getattr(teamiv, name)(*data(), **keys).intervals).tolist()
    tests = teamiv.diagnostics(*data(), valid=valid)
    return found | {"diagnostics": [*tests.first_stage, *tests.wu_hausman]}


def config_keys():
    schema = Config.model_json_schema()
    models = schema["$defs"] | {"Config": schema}
    return {name: sorted(model["properties"]) for name, model in models.items()}


if __name__ == "__main__":
    parts = (signatures, attributes, answers, config_keys)
    print(json.dumps({part.__name__: part() for part in parts}, indent=1))

"""What a program can see of teamiv. Run under a release, this prints that release's `api.json`."""

import dataclasses
import inspect
import json
import re

import numpy as np
import pandas as pd

import teamiv
from teamiv.config import Config
from teamiv.layout import bundled

FITS = (
    *("tsls", "liml", "team_iv", "team_average", "sisvive", "ciiv"),
    *("ivw", "egger", "weighted_median", "weighted_mode", "tsht", "searching_sampling", "wit"),
)
SETS = ("anderson_rubin", "clr", "pairs_union")


def data():
    rng = np.random.default_rng(76)
    Z = pd.DataFrame(rng.binomial(2, 0.3, (1500, 8)), columns=[f"snp{j}" for j in range(8)])
    age, confounder, noise = rng.normal(size=(3, len(Z)))
    d = 0.3 * Z.sum(axis=1) + 0.1 * age + confounder
    return 0.5 * d + Z.iloc[:, :3].sum(axis=1) + 0.5 * confounder + noise, d, Z, age


def two_exposures():
    y, d, Z, age = data()
    second = Z @ np.linspace(-0.5, 0.5, 8) + np.random.default_rng(12).normal(size=len(Z))
    return y + second, pd.DataFrame({"first": d, "second": second}), Z, age


def designs():
    """By name: the outcome, and the keywords that describe it."""
    y, rng = data()[0], np.random.default_rng(2)
    wait = rng.exponential(np.exp(-y / 4))
    return {
        "robust": (y, {"robust": True}),
        "clusters": (y, {"clusters": np.arange(len(y)) // 3}),
        "binary": (y + rng.logistic(size=len(y)) > 3, {"outcome_type": "binary"}),
        "survival": (wait < 1, {"outcome_type": "survival", "time": np.minimum(wait, 1)}),
    }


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
    names = (*FITS, "team_mixture", "diagnostics", "clr")
    fits = {name: getattr(teamiv, name)(*data()) for name in names}
    fits["multivariable"] = teamiv.multivariable(*two_exposures())
    teams = {f"{name}.teams": fits[name].teams[0] for name in ("team_iv", "team_average")}
    names = {name: public(value) for name, value in (fits | teams).items()}
    return names | {"diagnostics.variants": list(fits["diagnostics"].variants)}


def numbers(fit):
    ends = np.ravel(fit.conf_set.intervals if fit.conf_set else [])
    return [fit.beta, fit.se, *ends, *fit.alpha, *fit.valid.astype(float)]


def answers():
    values = {name: numbers(getattr(teamiv, name)(*data())) for name in FITS}
    valid = np.arange(8) >= 3
    for name in SETS:
        keys = {} if name == "pairs_union" else {"valid": valid}
        values[name] = np.ravel(getattr(teamiv, name)(*data(), **keys).intervals).tolist()
    tests = teamiv.diagnostics(*data(), valid=valid)
    values["diagnostics"] = [*tests.first_stage, *tests.wu_hausman]
    for design, (y, keys) in designs().items():
        for name in ("ivw", "egger", "weighted_median", "tsht"):
            values[f"{name}, {design}"] = numbers(getattr(teamiv, name)(y, *data()[1:], **keys))
        two_stage = teamiv.tsri if "outcome_type" in keys else teamiv.tsls
        values[f"two stages, {design}"] = numbers(two_stage(y, *data()[1:], valid=valid, **keys))
        joint = teamiv.multivariable(y, *two_exposures()[1:], valid=valid, **keys)
        values[f"multivariable, {design}"] = [
            *(*joint.beta, *joint.se, *joint.p_value, *joint.alpha),
            *(*joint.first_stage_f, *joint.conditional_f, *joint.sargan, *joint.hansen_j),
        ]
    return values


def sampled_answers():
    """The mixture's estimates and SEs. Another processor may round its sampler another way."""
    fits = {"plain": teamiv.team_mixture(*data())}
    fits["first"], fits["second"] = teamiv.team_mixture(*two_exposures())
    for design, (y, keys) in designs().items():
        fits[design] = teamiv.team_mixture(y, *data()[1:], **keys)
    return {name: [fit.beta, fit.se] for name, fit in fits.items()}


def config_keys():
    schema = Config.model_json_schema()
    models = schema["$defs"] | {"Config": schema}
    return {name: sorted(model["properties"]) for name, model in models.items()}


def rules():
    """The names that `--forcerun`, `--set-resources` and `use rule` take."""
    files = [bundled("workflow/Snakefile"), *bundled("workflow/rules").glob("*.smk")]
    text = "\n".join(path.read_text("utf-8") for path in files)
    return {"workflow": sorted(re.findall(r"^(?:rule|use rule \w+ as) (\w+)", text, re.MULTILINE))}


if __name__ == "__main__":
    parts = (signatures, attributes, answers, sampled_answers, config_keys, rules)
    print(json.dumps({part.__name__: part() for part in parts}, indent=1))

import cegh_dsl


def solve(text, *, set=None, gap=1e-6, **options):
    return cegh_dsl.solve(cegh_dsl.loads(text, set=set), gap=gap, **options)


def optimum(text, **options):
    result = solve(text, **options)
    assert result.status == "optimal", (result.notes, result.diagnosis)
    assert result.physics.verified
    return result


def schedule_of(text, **options):
    """For cases whose relaxation is loose."""
    result = solve(text, **options)
    assert result.status in ("optimal", "feasible"), (result.notes, result.diagnosis)
    assert result.physics.verified
    assert result.bound <= result.cost
    return result

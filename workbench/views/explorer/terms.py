"""What the explorer's plots and scores mean, for the dashboard and the offline page alike."""

from markupsafe import Markup

ACCURACY = (
    "Each point is a row, predicted by a model that has not seen it: one fitted to all other rows "
    "(leave-one-out), to four fifths of them (5-fold cross-validation), or to all but some that were "
    "held out. R² is the share of the output's variance that these predictions explain: 1 is perfect, "
    "and 0 no better than the mean. A Sobol index is the share of the model's variance that an "
    "input causes alone, or together with others. The indices take the inputs as independent and "
    "uniform over their ranges, so inputs that move together may share their credit unevenly. Drag over "
    "points to mark them in every plot."
)
SLICES = (
    "Each curve is the model along one input, while the others stay where the sliders are. Its band, "
    "if the model has one, should hold 95% of new values. Rows fade with their distance from the "
    "slice. The map fades where no row is near, since the model only guesses there. Each of its "
    "colours covers about the same area, so their scale is uneven."
)
PARALLEL = (
    "Each line is a row, and crosses each axis at its value. Its colour is the rank of its output, "
    "from dark for the lowest to yellow for the highest."
)
RUN = (
    "The model is fitted to evaluations that lie well apart. The others have a close neighbour and are "
    "easy to predict, so R² says little about the rest of the box: go by the bands. A curve "
    "passes the best value found only where its whole band does."
)
HAZARDS = "Grey hatching marks where a limit is likely broken, and orange where the function fails."
_SUMMARY = {
    "models": "The function of the output y that is fitted, such as its logarithm where that is "
    "simpler. All plots are in the output's own units.",
    "kernel": "How smooth the model is: gaussian is the smoothest, then matern52, then matern32.",
    "tail": "The polynomial trend beneath the model's bends.",
    "simpler models": "Noisy data are also fitted with settings that cannot follow the noise, and the "
    "predictions are averaged.",
    "length scales": "The distance over which the output bends, divided by the input's range. Below 1 "
    "it bends within the range; far above 1, the input acts linearly or not at all.",
    "noise": "The standard deviation of the scatter that the model smooths away, in the output's units.",
    "left out": "Scores of each row's prediction from the other rows. R² is the share of the variance "
    "that is explained. RAAE and RMAE, the relative average and maximum absolute errors, are in "
    "standard deviations of the output.",
}


def summary_terms() -> Markup:
    """Return a list that explains the lines of a model's summary."""
    entry = Markup("<li><b>{}</b>: {}</li>")
    return Markup("<ul>{}</ul>").format(Markup().join(entry.format(*e) for e in _SUMMARY.items()))

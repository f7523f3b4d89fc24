// Show the evaluations up to the slider's, along the chosen pair of columns.
const count = slider.value, [a, b] = [+across.value, +up.value], last = count - 1
source.data = {...source.data, x: columns[a], y: columns[b],
               alpha: columns[a].map((_, i) => i < count ? 0.8 : 0)}
current.data = {x: [columns[a][last]], y: [columns[b][last]]}
plot.title.text = captions[last]
labelAxis(plot.below[0], labels[a], names[a])
labelAxis(plot.left[0], labels[b], names[b])

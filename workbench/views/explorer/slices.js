// `Slices.show` for a page with no kernel. `mean`, `margin` and `opacity` are tables over all `levels`, in C order.
const at = sliders.map(slider => slider.options?.indexOf(slider.value) ?? Math.round(slider.value))
const lookUp = (table, moved) =>
  table[levels.reduce((index, each, axis) => index * each.length + (moved[axis] ?? at[axis]), 0)]
const position = axis => samples.data[`x${columns[axis]}`]
const nearness = along => held_squares.map((held, row) => {
  const square = levels.reduce((sum, each, axis) => along.includes(axis) ? sum
    : sum + weights[axis] * ((position(axis)[row] - each[at[axis]]) / (each.at(-1) - each[0])) ** 2, held)
  return Math.max(Math.exp(-square / fading ** 2), faintest)
})

const banded = (middle, reach) =>
  ({mean: middle, low: middle.map((m, i) => m - reach[i]), high: middle.map((m, i) => m + reach[i])})

const faded = {}
levels.forEach((x, axis) => {
  const [middle, reach] = [mean, margin].map(table => Array.from(x, (_, i) => lookUp(table, {[axis]: i})))
  curves[axis].data = {x, ...banded(middle, reach)}
  marks[axis].location = x[at[axis]]
  faded[`near${columns[axis]}`] = nearness([axis])
})
samples.data = {...samples.data, ...faded}

const [a, b] = pair.map(choice => +choice.value)
if (a != b) {
  const cells = Array.from(levels[a]).flatMap((_, i) => Array.from(levels[b], (_, j) => ({[a]: i, [b]: j})))
  const [width, height] = [a, b].map(axis =>
    Array(cells.length).fill(Math.max(...levels[axis].slice(1).map((x, i) => x - levels[axis][i]))))
  const [x, y] = [a, b].map(axis => cells.map(cell => levels[axis][cell[axis]]))
  const tabled = table => cells.map(cell => lookUp(table, cell))
  const [middle, reach] = [mean, margin].map(tabled)
  surface.data = {x, y, width, height, ...banded(middle, reach)}
  const shape = [levels[b].length, levels[a].length]
  const byRow = Array.from(levels[b]).flatMap((_, j) => Array.from(levels[a], (_, i) => lookUp(opacity, {[a]: i, [b]: j})))
  veil.data = {
    image: [Bokeh.require("core/util/ndarray").ndarray(byRow, {dtype: "float32", shape})],
    x: [x[0] - width[0] / 2], y: [y[0] - height[0] / 2], dw: [width[0] * shape[1]], dh: [height[0] * shape[0]],
  }
  on_surface.data = {x: position(a), y: position(b), value: samples.data.y, alpha: nearness([a, b])}
  labelAxis(map.below[0], labels[a], options[a])
  labelAxis(map.left[0], labels[b], options[b])
}

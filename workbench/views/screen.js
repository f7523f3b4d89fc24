// What every page and notebook does for its plots in the browser: fit them to their width, and
// keep their selectors true. `apply_theme` has each plot call `fitToScreen` when it is laid out.
window.labelAxis ??= (axis, axis_label, names) => axis.setv({  // as `name_ticks` does
  axis_label,
  ticker: names.length ? new (Bokeh.Models.get("FixedTicker"))({ticks: [...names.keys()]})
    : new (Bokeh.Models.get("BasicTicker"))(),
  major_label_overrides: new Map(names.entries()),
}, {sync: false})

window.fitToScreen ??= (() => {
  const NARROW = 520, LINE = 16
  const pen = document.createElement("canvas").getContext("2d")
  const widthOf = (text, font = "12px") => {
    pen.font = `${font} system-ui, sans-serif`
    return Math.max(...text.split("\n").map(line => pen.measureText(line).width))
  }
  const lineCount = text => text.split("\n").length

  function wrapped(text, width, font, most = 4) {
    if (widthOf(text, font) <= width) return text
    const lines = [""]
    for (const word of text.split(/(?<=[ _/])/)) {
      const pieces = widthOf(word.trimEnd(), font) > width ? [...word] : [word]
      for (const piece of pieces) {
        if (lines.at(-1) && widthOf((lines.at(-1) + piece).trimEnd(), font) > width) lines.push("")
        lines[lines.length - 1] += piece
      }
    }
    // Long names often differ only in their ends.
    if (lines.length > most) lines.splice(most - 1, Infinity, `${lines[most - 1].slice(0, -7)}…${text.slice(-7)}`)
    return lines.map(line => line.trimEnd()).join("\n")
  }

  // Each fit starts from what was given, unless a selector or the kernel has changed that since.
  const given = new WeakMap()
  function adapt(model, name, change) {
    const known = given.get(model) ?? given.set(model, {}).get(model)
    const first = known[name] && known[name].shown === model[name] ? known[name].first : model[name]
    model.setv({[name]: change(first)}, {sync: false})
    known[name] = {first, shown: model[name]}
    return model[name]
  }

  const entries = names => names instanceof Map ? [...names] : Object.entries(names)
  const isAxis = model => "major_label_overrides" in model
  const textOf = item => String(item.label?.value ?? "")

  const homes = new WeakMap()
  const homeOf = (plot, part) => homes.get(part)
    ?? homes.set(part, ["right", "below"].find(side => plot[side].includes(part))).get(part)

  function move(plot, part, side) {
    const other = side == "right" ? "below" : "right"
    if (!plot[side].includes(part))
      plot.setv({[other]: plot[other].filter(each => each != part), [side]: [...plot[side], part]}, {sync: false})
  }

  function fitColourBar(plot, bar, width) {
    const isMoved = homeOf(plot, bar) == "right" && width < 400
    adapt(bar, "width", given => isMoved ? "auto" : given)
    adapt(bar, "height", given => isMoved ? 12 : given)
    move(plot, bar, isMoved ? "below" : homeOf(plot, bar))
    return 65 * isMoved
  }

  function fitLegend(plot, legend, width) {
    const widest = Math.max(0, ...legend.items.map(item => widthOf(textOf(item)))) + 45
    const home = homeOf(plot, legend)
    const side = home == "right" && width - widest > NARROW - 100 ? "right" : "below"
    move(plot, legend, side)
    const count = legend.items.length, room = Math.max(1, Math.floor((width - 60) / widest))
    let usual = count
    const columns = adapt(legend, "ncols", columns => {
      usual = Math.min(count, columns == "auto" ? count : columns)
      const needed = legend.items.slice(0, usual).reduce((sum, item) => sum + widthOf(textOf(item)) + 45, 60)
      return side == "right" || (home == side && needed < width && count == usual) ? columns : Math.min(room, usual)
    })
    if (side == "right" || columns == "auto") return 0
    return 25 * (Math.ceil(count / columns) - (home == side ? Math.ceil(count / usual) : -0.5))
  }

  function fitNamesBeside(axis, width, height) {
    const names = adapt(axis, "major_label_overrides", names => new Map(entries(names).map(
      ([tick, name]) => [+tick, wrapped(name, Math.max(0.28 * width, 70), "12px", 3)])))
    const lines = Math.max(0, ...[...names.values()].map(lineCount))
    return Math.max(0, names.size * (lines * 14 + 3) - height) * (lines > 1)
  }

  // Names under a plot stand level if they fit on two lines, and are slanted if not.
  function fitNamesBelow(axis, span) {
    let slanted = false
    const names = adapt(axis, "major_label_overrides", given => {
      const names = entries(given), room = span / names.length - 6
      slanted = names.some(([, name]) => name.split(" ").some(word => widthOf(word) > room) || widthOf(name) > 2.4 * room)
      return new Map(names.map(([tick, name]) => [+tick, wrapped(name, slanted ? 130 : room, "12px", slanted ? 1 : 3)]))
    })
    if (!names.size) return 0
    const steep = span / names.size < 22 ? Math.PI / 2 : span < 340 ? 1.2 : 0.9
    const angle = adapt(axis, "major_label_orientation", angle => slanted ? steep : angle)
    const texts = [...names.values()]
    return slanted ? Math.max(...texts.map(text => widthOf(text))) * Math.sin(angle) - LINE
      : LINE * (Math.max(...texts.map(lineCount)) - 1)
  }

  function fit(plot) {
    const width = plot.outer_width, span = Math.max(plot.inner_width, 0.45 * width)
    if (!width || !plot.height) return
    adapt(plot, "height", height => {
      const wrap = (model, name, room, font) => typeof model?.[name] != "string" ? 0
        : LINE * (lineCount(adapt(model, name, text => wrapped(text, room, font))) - 1)
      const title = plot.title?.text
      let more = wrap(plot.title, "text", span, "bold 14px")
      // Bokeh builds a title's new text only after the layout has measured the old one.
      if (plot.title?.text != title) setTimeout(() => Bokeh.index.find_one(plot)?.invalidate_layout())
      // The toolbar shares the title's line.
      const isCrowded = plot.title?.text && widthOf(plot.title.text, "bold 14px") + 170 > span
      if (plot.toolbar_location == "above") adapt(plot.toolbar, "visible", shown => shown && !isCrowded)
      for (const part of [...plot.right, ...plot.below].filter(each => each.visible))
        more += {Legend: fitLegend, ColorBar: fitColourBar}[part.type]?.(plot, part, width) ?? 0
      for (const axis of plot.below.filter(isAxis))
        more += fitNamesBelow(axis, span) + wrap(axis, "axis_label", span + 20, "13px")
      for (const axis of plot.left.filter(isAxis)) {
        more += fitNamesBeside(axis, width, height - 120)
        wrap(axis, "axis_label", height - 50, "13px")
      }
      // A row would line up its plots' frames, and squeeze the neighbours by as much.
      if (more > 0 || innerWidth <= 700)
        for (const model of plot.document?.all_models ?? []) if (model.frame_align) model.setv({frame_align: false}, {sync: false})
      return height + Math.max(0, Math.round(more))
    })
  }

  // On a phone, whatever stands side by side stands one under the other.
  const stacked = `@media (max-width: 700px) {
    :host { display: flex !important; flex-direction: column !important; height: auto !important; }
    :host > * { flex: none !important; max-width: 100%; } }`
  const wrapping = ".bk-slider-title, label { white-space: normal; }"
  // Plots are white in either of JupyterLab's themes, so the text between them is on white too.
  const paper = `:host { background: white; color-scheme: light;
    --jp-layout-color0: white; --jp-layout-color1: white; --jp-cell-editor-background: white;
    --jp-ui-font-color1: #1f2933; --jp-widgets-label-color: #1f2933;
    --panel-on-background-color: #1f2933; --background-text-color: #1f2933; }`
  const addStyle = (model, css) => model.setv({stylesheets: [...model.stylesheets, css]}, {sync: false})
  const seen = new WeakSet()
  const isNew = thing => !seen.has(thing) && seen.add(thing)

  // Panel stores each state of a selector as its difference from the next, in a ring. So a jump
  // has to pass through all the states between.
  function keepTrue(state) {
    const jump = state.set_state.bind(state)
    const ring = entries(state.state).map(([key]) => key)
    if (state.values.length != 1) return
    state.set_state = (widget, value) => {
      const from = ring.indexOf(state.values[0]), steps = (ring.indexOf(value) - from + ring.length) % ring.length
      for (let step = 1; step <= steps; step++) jump(widget, ring[(from + step) % ring.length])
    }
  }

  // A link such as #figure-4=branin chooses the first entry that has those words.
  function followLink() {
    const [name, wanted] = location.hash.slice(1).split("=").map(decodeURIComponent)
    const place = wanted && document.getElementById(name)
    if (!place) return
    place.scrollIntoView()
    const view = [...Bokeh.index.all_views()].find(view => view.input_el?.options && view.root.el.isConnected
      && place.compareDocumentPosition(view.root.el) & Node.DOCUMENT_POSITION_FOLLOWING
      && place.closest(".cell") == view.root.el.closest(".cell"))
    const words = text => ` ${text.toLowerCase().split(/[\s,:;()]+/).filter(Boolean).join(" ")} `
    const index = [...view?.input_el.options ?? []].findIndex(option => words(option.text).includes(words(wanted)))
    if (index < 0 || index == view.input_el.selectedIndex) return
    view.input_el.selectedIndex = index
    view.input_el.dispatchEvent(new Event("change"))
  }
  addEventListener("hashchange", followLink)
  let linkTimer

  function fitToScreen(plot) {
    if (isNew(plot)) {
      const again = () => isNew(pending) && setTimeout(() => (pending = {}, fit(plot)))
      let pending = {}
      const texts = [plot.title?.properties?.text, plot.properties.outer_width]
      for (const axis of [...plot.below, ...plot.left].filter(isAxis))
        texts.push(axis.properties.axis_label, axis.properties.major_label_overrides)
      for (const text of texts) text?.change.connect(again)
      if (isNew(plot.document)) {
        plot.document.roots().filter(root => root.set_state).forEach(keepTrue)
        if (document.body.dataset.jpThemeName)
          for (const root of plot.document.roots()) if (root.stylesheets) addStyle(root, paper)
        for (const model of plot.document.all_models) {
          if (/(^|\.)Row$/.test(model.type)) addStyle(model, stacked)
          if (/Slider$/.test(model.type)) addStyle(model, wrapping)
        }
      }
      // A grid's box is no part of the document: the grid's view makes it.
      const box = Bokeh.index.find_one(plot)?.parent?.model
      if (box?.type == "GridBox" && isNew(box)) addStyle(box, stacked)
      // Plots above the figure push it down as they appear.
      clearTimeout(linkTimer)
      linkTimer = setTimeout(followLink, 300)
    }
    setTimeout(() => fit(plot))
  }
  // In a Panel app this script comes with the plots, and some may be there already.
  for (const each of window.Bokeh?.documents ?? [])
    for (const model of each.all_models)
      if (model.js_property_callbacks["change:inner_width"] && !model.properties.outer_width.is_unset) fitToScreen(model)
  return fitToScreen
})();

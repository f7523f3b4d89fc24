// Resolves when BokehJS is there. If no output of the notebook brings it, the Jupyter server does.
(async () => {
  const server = document.getElementById("jupyter-config-data")
  const pause = () => new Promise(resolve => setTimeout(resolve, 500))
  // A page shows all its text before the plots take their time.
  if (document.readyState == "loading") await new Promise(resolve => addEventListener("load", () => setTimeout(resolve)))
  if (server && !window.Bokeh?.Panel) await pause()
  while (server && window._bokeh_is_initializing) await pause()
  if (!server || window.Bokeh?.Panel) return
  const parts = ["", "-widgets", "-tables"].map(part => `js/bokeh${part}`)
  await (window.bokehFromServer ??= Promise.all([...parts, "extensions/panel/panel"].map(name =>
    new Promise(resolve => {
      const src = `${JSON.parse(server.text).baseUrl}panel-preview/static/${name}.min.js`
      const script = Object.assign(document.createElement("script"), {src, async: false})
      script.onload = script.onerror = resolve
      document.head.append(script)
    }))))
})()

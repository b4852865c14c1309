for (const frame of document.querySelectorAll(".plot")) {
  const { data, layout } = JSON.parse(frame.nextElementSibling.textContent);
  // On a touch screen a drag must scroll the page, not zoom the plot.
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  Plotly.newPlot(frame, data, layout, { responsive: true, displayModeBar: false });
  // A plot is not drawn again for paper unless it is told to.
  addEventListener("beforeprint", () => Plotly.relayout(frame, { width: 660 }));
  addEventListener("afterprint", () => Plotly.relayout(frame, { width: null, autosize: true }));
}

// A table of low rank, completed from a growing number of its entries.
"use strict";

Explorer.start("matrix-completion", (page, data) => {
  const { fixed } = Explorer;
  const tools = Explorer.matrices(page, data, update);

  function verdict({ chosen: { freedom }, step, error }) {
    const times = `${fixed(step / freedom, 1)} times the ${freedom} degrees of freedom`;
    if (error < data.exact) return `Recovered: ${step} entries, ${times}, give all the other ${data.n ** 2 - step}.`;
    if (step < freedom) return `Too few: ${step} entries cannot fix ${freedom} degrees of freedom, whatever the method.`;
    return `Not recovered: with ${step} entries, ${times}, this solver is still off by ${tools.percent(error)}.`;
  }

  function update() {
    const state = tools.state();
    const { chosen, step, error, truth, residual, estimate } = state;
    const seen = truth.map((value, i) => (data.turn[i] < step ? value : NaN));
    const describe = (i) =>
      Number.isNaN(seen[i]) ? `hidden; truly ${fixed(truth[i], 1)}, completed as ${fixed(estimate[i], 1)}` : `revealed as ${fixed(truth[i], 1)}`;
    tools.show({ seen, estimate, residual, truth }, describe, page.input("shuffle").checked ? data.shuffled : undefined);
    page.show("step", `${step} of ${data.n ** 2}`);
    page.input("step").setAttribute("aria-valuetext", `${step} entries`);
    page.show("error", tools.percent(error));
    page.show("verdict", verdict(state));
    const plot = tools.curves(state, { from: 0, to: data.steps.at(-1) + 10, ticks: [0, 100, 200, 300], label: "entries revealed" });
    const edge = [[chosen.freedom, -4], [chosen.freedom, plot.top]];
    plot.polygon([[0, -4], ...edge, [0, plot.top]], "hopeless-zone");
    plot.line(edge, "threshold");
    plot.label(edge[1], "degrees of freedom", "tick backed", 6, 15);
  }
  return update;
});

// A matrix of low rank with a growing share of outliers, split into its two parts.
"use strict";

Explorer.start("robust-pca", (page, data) => {
  const { fixed, whole } = Explorer;
  const tools = Explorer.matrices(page, data, update);

  function verdict({ solver, error }, count) {
    if (!count) return "With no outliers, the data are the low-rank matrix itself.";
    if (error < data.exact) return `Separated: all ${whole(count)} outliers are found and removed, though the solver was not told where they are.`;
    const cause = solver === "svd" ? "least squares spreads the outliers over every entry" : "another split of the data costs less than the true one";
    return `Not separated: ${cause}, and the low-rank part is off by ${tools.percent(error)}.`;
  }

  function update() {
    const state = tools.state();
    const { step, error, truth, residual, estimate } = state;
    const count = Math.round((step * data.n ** 2) / 100);
    const observed = truth.map((value, i) => value + (data.turn[i] < count ? data.outliers[i] : 0));
    const sparse = observed.map((value, i) => value - estimate[i]);
    const describe = (i) =>
      `${fixed(observed[i], 1)} is split into ${fixed(estimate[i], 1)} and ${fixed(sparse[i], 1)}; ` +
      (data.turn[i] < count ? `an outlier, truly ${fixed(truth[i], 1)}` : "not an outlier");
    tools.show({ observed, estimate, sparse, residual }, describe);
    page.show("step", `${step}% of the entries`);
    page.input("step").setAttribute("aria-valuetext", `${step} per cent`);
    page.show("error", tools.percent(error));
    page.show("verdict", verdict(state, count));
    tools.curves(state, { from: 0, to: data.steps.at(-1), ticks: [0, 20, 40, 60], label: "outliers (% of the entries)" });
  }
  return update;
});

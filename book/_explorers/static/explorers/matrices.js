// What the explorers for matrices share: cells in the book's colours, curves of error, and a player.
"use strict";

/**
 * data.cases holds, by rank, the true matrix and each solver's errors and residuals at each of
 * data.steps. A matrix comes as Base64, in signed bytes of data.unit, and is empty if they are all 0.
 */
Explorer.matrices = (page, data, update) => {
  const { fixed, clamp } = Explorer;
  const { n, unit, limit, shades } = data;
  const slider = page.input("step");
  const canvases = [...page.root.querySelectorAll("canvas")];
  const inOrder = Array.from({ length: n }, (_, i) => i);
  let pointed = null; // the row and the column on the screen
  let plot, timer;

  const decode = (text) => {
    const bytes = atob(text);
    return Array.from({ length: n * n }, (_, i) => ((bytes.charCodeAt(i) << 24) >> 24) * unit);
  };

  function paint(canvas, values, [rows, columns]) {
    const size = (canvas.width = canvas.height = Math.round(canvas.clientWidth * devicePixelRatio));
    const pen = canvas.getContext("2d");
    const edge = (i) => Math.round((i * size) / n);
    const gap = canvas.clientWidth / n > 7 ? Math.round(devicePixelRatio) : 0;
    for (const [i, row] of rows.entries()) {
      for (const [j, column] of columns.entries()) {
        const value = values[row * n + column];
        const shade = Math.round((clamp(value / limit, -1, 1) + 1) * (shades.length - 1) / 2);
        pen.fillStyle = Number.isNaN(value) ? data.missing : shades[shade];
        pen.fillRect(edge(j), edge(i), edge(j + 1) - edge(j) - gap, edge(i + 1) - edge(i) - gap);
      }
    }
    if (!pointed) return;
    Object.assign(pen, { strokeStyle: "black", lineWidth: 1.5 * devicePixelRatio });
    pen.strokeRect(edge(pointed[1]), edge(pointed[0]), size / n - gap, size / n - gap);
  }

  function stop() {
    clearInterval(timer);
    timer = null;
    page.input("play").textContent = "Play";
    page.part("verdict").removeAttribute("aria-live");
  }

  page.input("play").addEventListener("click", () => {
    if (timer) return stop();
    slider.value = slider.value === slider.max || !page.root.dataset.played ? 0 : slider.value;
    page.root.dataset.played = "yes";
    page.input("play").textContent = "Pause";
    page.part("verdict").setAttribute("aria-live", "off"); // or a screen reader would fall behind
    timer = setInterval(() => (slider.value === slider.max ? stop() : (slider.stepUp(), update())), 330);
    update();
  });
  slider.addEventListener("input", stop);
  Explorer.onPoint(page.plot, (x) => {
    const distances = data.steps.map((step) => Math.abs(plot.x(step) - x));
    slider.value = distances.indexOf(Math.min(...distances));
    stop();
    update();
  });
  for (const canvas of canvases) {
    const point = (event) => {
      pointed = [event.offsetY, event.offsetX].map((at) => clamp(Math.floor((n * at) / canvas.clientWidth), 0, n - 1));
      update();
    };
    canvas.addEventListener("pointermove", point);
    canvas.addEventListener("pointerdown", point);
    canvas.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && ((pointed = null), update()));
  }
  Object.assign(slider, { max: data.steps.length - 1, value: data.first });
  page.part("shades").style.background = `linear-gradient(to right, ${shades})`;
  page.show("low", fixed(-limit, 0));
  page.show("high", fixed(limit, 0));

  return {
    percent: (error) => (error < data.exact ? "none" : `${fixed(100 * error, error < 0.1 ? 1 : 0)}%`),

    /** The chosen case at the chosen step, with the chosen solver's estimate. */
    state() {
      const [chosen, solver, at] = [data.cases[page.chosen("rank")], page.chosen("solver"), slider.valueAsNumber];
      const { errors, residuals } = chosen.solvers[solver];
      const [truth, residual] = [decode(chosen.truth), decode(residuals[at])];
      const estimate = truth.map((value, i) => value + residual[i]);
      return { chosen, solver, step: data.steps[at], error: errors[at], truth, residual, estimate };
    },

    /** Paint the named matrices, and put into words the entry that is pointed at. */
    show(matrices, describe, order = [inOrder, inOrder]) {
      for (const [key, values] of Object.entries(matrices)) paint(page.part(key), values, order);
      const words = pointed && describe(order[0][pointed[0]] * n + order[1][pointed[1]]);
      page.show("cell", pointed ? `Row ${pointed[0] + 1}, column ${pointed[1] + 1}: ${words}.` : "Point at a cell, or tap it, to read its value.");
    },

    /** Each solver's error against the steps, on the given horizontal axis. */
    curves({ chosen, solver, step, error }, axis) {
      const largest = Math.max(...Object.values(chosen.solvers).flatMap(({ errors }) => errors));
      const top = Math.max(125, 25 * Math.ceil(4 * largest));
      const ticks = [0, 50, 100, 150, 200].filter((tick) => tick <= top);
      const width = page.plot.parentElement.clientWidth;
      plot = Explorer.axes(page.plot, axis, { from: -4, to: top, ticks, label: "relative error (%)" }, width < 400 ? 0.56 : 0.46);
      plot.line([[axis.from, 0], [axis.to, 0]], "grid");
      plot.line([[step, -4], [step, top]], "cursor");
      for (const [name, { errors }] of Object.entries(chosen.solvers)) {
        const style = name === solver ? "solver" : "solver other";
        const key = page.root.querySelector(`[value="${name}"] + .key path`);
        key.setAttribute("class", `line ${style}`);
        for (const line of [key, plot.line(errors.map((value, i) => [data.steps[i], 100 * value]), style)]) {
          line.style.setProperty("--solver", data.colours[name]);
        }
      }
      plot.dot([step, 100 * error], 5.5, "solver").style.setProperty("--solver", data.colours[solver]);
      return { ...plot, top };
    },
  };
};

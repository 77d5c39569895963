// A photograph recovered from a growing share of its Fourier coefficients.
"use strict";

Explorer.start("image-recovery", (page, data) => {
  const { fixed, picture, whole } = Explorer;
  const slider = page.input("rate");
  const percent = (frame) => Math.round(100 * frame.rate);
  const methods = { filled: "zero filling", solved: "ℓ₁ reconstruction" };

  let plot;
  function draw(current) {
    const scores = data.frames.flatMap((frame) => [frame.filled.psnr, frame.solved.psnr]);
    const multiples = (step, from, to) => Array.from({ length: (to - from) / step + 1 }, (_, i) => from + i * step);
    const [low, high] = [5 * Math.floor(Math.min(...scores) / 5), 5 * Math.ceil(Math.max(...scores) / 5)];
    const end = 20 * Math.ceil(percent(data.frames.at(-1)) / 20);
    plot = Explorer.axes(
      page.plot,
      { from: 0, to: end, ticks: multiples(20, 0, end), label: "frequencies measured (%)" },
      { from: low, to: high, ticks: multiples(5, low, high), label: "PSNR (dB)" },
      page.plot.parentElement.clientWidth < 420 ? 0.62 : 0.48,
    );
    for (const level of multiples(5, low, high)) plot.line([[0, level], [end, level]], "grid");
    plot.line([[percent(current), low], [percent(current), high]], "cursor");
    for (const [key, style, mark] of [["filled", "l2", plot.square], ["solved", "l1", plot.dot]]) {
      const point = (frame) => [percent(frame), frame[key].psnr];
      plot.line(data.frames.map(point), `${style}-curve`);
      for (const frame of data.frames) mark(point(frame), (frame === current ? 5.5 : 3) - (key === "filled" ? 0.5 : 0), style);
    }
    const named = data.frames.at(-3);
    plot.label([percent(named), named.filled.psnr], methods.filled, "l2-text backed", 4, 21);
    plot.label([percent(named), named.solved.psnr], methods.solved, "end l1-text backed", -4, -12);
  }

  function update() {
    const frame = data.frames[slider.valueAsNumber];
    const errors = page.input("errors").checked;
    page.show("rate", `${percent(frame)}%`);
    page.show("count", `${whole(frame.count)} of ${whole(data.pixels)}`);
    slider.setAttribute("aria-valuetext", `${percent(frame)} per cent`);
    page.part("mask").src = picture(frame.mask);
    for (const [key, name] of Object.entries(methods)) {
      page.part(key).src = picture(errors ? frame[key].error : frame[key].image);
      page.part(key).alt = `The ${errors ? "error of the " : ""}photograph's ${name} from ${percent(frame)}% of its frequencies.`;
      page.show(`${key}-psnr`, `${fixed(frame[key].psnr, 1)} dB`);
    }
    const gain = frame.solved.psnr - frame.filled.psnr;
    page.show("verdict", `At ${percent(frame)}%, the ℓ₁ penalty ${gain < 0 ? "loses" : "gains"} ${fixed(Math.abs(gain), 1)} dB against zero filling.`);
    page.part("scale").style.visibility = errors ? "visible" : "hidden";
    draw(frame);
  }

  Explorer.onPoint(page.plot, (x) => {
    const distances = data.frames.map((frame) => Math.abs(plot.x(percent(frame)) - x));
    slider.value = distances.indexOf(Math.min(...distances));
    update();
  });
  slider.max = data.frames.length - 1;
  slider.value = data.first;
  page.part("photo").src = picture(data.photo);
  page.part("shades").style.background = `linear-gradient(to right, ${data.shades})`;
  page.show("largest-error", `≥ ${data.largest_error}`);
  return update;
});

// A line plot in SVG, with a legend that follows the pointer.

const HEIGHT = 150;
const MARGIN = { left: 58, right: 16, top: 8, bottom: 20 };

// Text goes in as text: nothing from the daemon is ever parsed as markup.
export function element(name, attributes = {}, ...children) {
  const made = ['svg', 'line', 'path', 'text'].includes(name)
    ? document.createElementNS('http://www.w3.org/2000/svg', name) : document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...children);
  return made;
}

// An axis from 0 that ends on a round number at or above `most`.
export function roundAxis(most, format) {
  const unit = format.unit(most);
  const rough = most / unit / 4 || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((factor) => factor * power >= rough) * power * unit;
  const steps = Math.max(1, Math.ceil(most / step));
  const ticks = Array.from({ length: steps + 1 }, (_, i) => i * step);
  return { from: 0, to: steps * step, ticks, format };
}

// A gap is left wherever a value is null; a point on its own shows as a dot.
function outline(points, toX, toY) {
  let joined = false;
  return points.map(([x, y]) => {
    const start = joined ? 'L' : 'M';
    joined = y !== null;
    return joined ? `${start}${toX(x).toFixed(1)} ${toY(y).toFixed(1)}h0` : '';
  }).join('');
}

function nearest(points, x) {
  return points.reduce((best, point) => (Math.abs(point[0] - x) < Math.abs(best[0] - x) ? point : best));
}

function legendEntries(lines, yAxis, x) {
  return lines.map((line) => {
    const value = x === null ? line.value : nearest(line.points, x)[1];
    const text = value === undefined ? line.name : `${line.name} ${yAxis.format(value)}`;
    return element('span', { class: line.style }, `${line.style === 'target' ? '┄' : '━'} ${text}`);
  });
}

function drawAxes(svg, width, xAxis, yAxis, toX, toY) {
  for (const tick of yAxis.ticks) {
    const y = toY(tick);
    svg.append(
      element('line', { x1: MARGIN.left, x2: width - MARGIN.right, y1: y, y2: y }),
      element('text', { x: MARGIN.left - 6, y: y + 4, 'text-anchor': 'end' }, yAxis.format(tick)),
    );
  }
  for (const tick of xAxis.ticks) {
    const anchor = tick === xAxis.to ? 'end' : 'middle';
    svg.append(element('text', { x: toX(tick), y: HEIGHT - 5, 'text-anchor': anchor }, xAxis.format(tick)));
  }
}

// Each line is { name, style, points: [[x, y], ...], value }; the legend shows `value` at rest.
export function plot(place, allLines, xAxis, yAxis, emptyText) {
  const lines = allLines.filter((line) => line.points.some(([, y]) => y !== null));
  if (!lines.some((line) => line.style !== 'target')) {
    place.replaceChildren(element('p', { class: 'empty' }, emptyText));
    return;
  }
  const width = place.clientWidth;
  const across = width - MARGIN.left - MARGIN.right;
  const share = (axis, value) => (value - axis.from) / (axis.to - axis.from);
  const toX = (x) => MARGIN.left + share(xAxis, x) * across;
  const toY = (y) => MARGIN.top + (1 - share(yAxis, y)) * (HEIGHT - MARGIN.top - MARGIN.bottom);

  const label = place.previousElementSibling.textContent;
  const svg = element('svg', { width, height: HEIGHT, role: 'img', 'aria-label': label });
  drawAxes(svg, width, xAxis, yAxis, toX, toY);
  svg.append(...lines.map((line) => element('path', { class: line.style, d: outline(line.points, toX, toY) })));

  const legend = element('div', { class: 'legend' }, ...legendEntries(lines, yAxis, null));
  const cursor = element('line', { class: 'cursor', y1: MARGIN.top, y2: HEIGHT - MARGIN.bottom });
  svg.onpointermove = (event) => {
    const pointed = xAxis.from + ((event.offsetX - MARGIN.left) / across) * (xAxis.to - xAxis.from);
    const [x] = nearest(lines[0].points, pointed);
    for (const end of ['x1', 'x2']) cursor.setAttribute(end, toX(x));
    svg.append(cursor);
    legend.replaceChildren(xAxis.format(x), ...legendEntries(lines, yAxis, x));
  };
  svg.onpointerleave = () => {
    cursor.remove();
    legend.replaceChildren(...legendEntries(lines, yAxis, null));
  };
  place.replaceChildren(svg, legend);
}

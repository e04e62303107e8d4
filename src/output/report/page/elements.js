// Elements of the page, and numbers as text.
'use strict';

const FONT = '12px system-ui, sans-serif', INK = '#1c1c1c';
/** Canvases have this many pixels for one of the page, so that they print well. */
const SHARPNESS = 2;

/** @type {(tag: string, properties?: Object, ...children: (Node|string)[]) => HTMLElement} */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  // Otherwise a browser restores old choices after Back, and tells no script.
  if (tag === 'input' || tag === 'select') made.setAttribute('autocomplete', 'off');
  made.append(...children);
  return made;
}

/** @type {(id: string, names: string[], selectedIndex: number) => HTMLSelectElement} */
const menu = (id, names, selectedIndex) =>
  Object.assign(element('select', {id}, ...names.map(name => element('option', {}, name))), {selectedIndex});

/** Clears a canvas to this size on the page. A background keeps its text readable under any theme.
 * @type {(canvas: HTMLCanvasElement, width: number, height: number, background?: string) => CanvasRenderingContext2D} */
function penFor(canvas, width, height, background = '#fff') {
  Object.assign(canvas, {width: SHARPNESS * width, height: SHARPNESS * height});
  canvas.style.width = `${width}px`;
  const pen = Object.assign(canvas.getContext('2d'), {font: FONT, fillStyle: background});
  pen.scale(SHARPNESS, SHARPNESS);
  pen.fillRect(0, 0, width, height);
  return pen;
}

/** Where a pointer is on a picture that was drawn with this width, and may have been shrunk since.
 * @type {(event: PointerEvent, picture: Element, width: number) => number[]} */
function pixelUnder(event, picture, width) {
  const box = picture.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top].map(x => x * width / box.width);
}

/** @type {(value: number) => string} */
function plainText(value) {
  const isPlain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e5);
  return isPlain ? String(value) : value.toExponential().replace('+', '');
}

/** With about four digits of `span`.
 * @type {(value: number, span: number) => string} */
function numberText(value, span) {
  const magnitude = x => Math.floor(Math.log10(Math.abs(x)));
  const digits = span > 0 ? 4 + magnitude(value) - magnitude(span) : 6;
  return digits >= 1 ? plainText(+value.toPrecision(Math.min(digits, 12))) : '0';
}

/** @type {(text: string, unit: string) => string} */
const withUnit = (text, unit) => unit ? `${text} ${unit}` : text;
/** @type {(name: string, unit: string) => string} */
const heading = (name, unit) => unit ? `${name} [${unit}]` : name;

/** Round values in a range, with their texts.
 * @type {(low: number, high: number, most: number) => {value: number, text: string}[]} */
function ticksOf(low, high, most) {
  if (!(high > low)) return [{value: low, text: String(+low.toPrecision(6))}];
  const decade = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = decade * [1, 2, 5, 10].find(factor => (high - low) / (factor * decade) <= most);
  const ticks = [];
  for (let k = Math.ceil(low / step - 1e-6); k * step <= high + 1e-6 * step && ticks.length <= most; ++k) {
    const value = +(k * step).toPrecision(12);
    ticks.push({value, text: plainText(value)});
  }
  return ticks;
}

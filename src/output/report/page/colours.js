// Colour scales and ticks. A field's codes run from -127 to 127 across its range.
'use strict';

const LARGEST_CODE = 127;
const NO_VALUE = [232, 232, 232];

/** @type {(stops: number[][], share: number) => number[]} */
function mix(stops, share) {
  const at = Math.min(1, Math.max(0, share)) * (stops.length - 1);
  const k = Math.min(Math.floor(at), stops.length - 2);
  return stops[k].map((c, i) => c + (at - k) * (stops[k + 1][i] - c));
}

const SCALES = {
  state: share => mix([[52, 20, 90], [48, 104, 142], [40, 170, 128], [250, 230, 60]], (share + 1) / 2),
  misfit: share => mix([[33, 72, 160], [130, 175, 220], [252, 252, 245], [240, 150, 110], [165, 15, 40]], (share + 1) / 2),
  control: share => share === 0 ? NO_VALUE : share < 0
    ? mix([[190, 218, 238], [67, 147, 195], [5, 48, 97]], -share)
    : mix([[253, 211, 184], [214, 96, 77], [103, 0, 31]], share),
};

/** The colour of a code, which may lie between whole ones.
 * @type {(scale: string) => (code: number) => number[]} */
function paletteOf(scale) {
  const table = [];
  for (let code = -LARGEST_CODE; code <= LARGEST_CODE; ++code) table.push(SCALES[scale](code / LARGEST_CODE));
  const whole = scale === 'control' ? code => Math.sign(code) * Math.ceil(Math.abs(code) - 0.02) : Math.round;
  return code => table[Math.max(-LARGEST_CODE, Math.min(LARGEST_CODE, whole(code))) + LARGEST_CODE];
}

/** Round values in a range, with their texts.
 * @type {(low: number, high: number, most: number) => {value: number, text: string}[]} */
function ticksOf(low, high, most) {
  if (!(high > low)) return [{value: low, text: String(+low.toPrecision(6))}];
  const decade = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = decade * [1, 2, 5, 10].find(factor => (high - low) / (factor * decade) <= most);
  const ticks = [];
  for (let k = Math.ceil(low / step - 1e-6); k * step <= high + 1e-6 * step && ticks.length <= most; ++k) {
    const value = +(k * step).toPrecision(12);
    const isPlain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e5);
    ticks.push({value, text: isPlain ? String(value) : value.toExponential().replace('+', '')});
  }
  return ticks;
}

/** @type {(pen: CanvasRenderingContext2D, field: Object, x: number, top: number, height: number) => void} */
function drawColourBar(pen, field, x, top, height) {
  const [low, high] = field.shown || field.range;
  for (let row = 0; row < height; ++row) {
    pen.fillStyle = `rgb(${field.colour(field.codeOf(high - (high - low) * row / (height - 1)))})`;
    pen.fillRect(x, top + row, 12, 1.5);
  }
  Object.assign(pen, {fillStyle: '#1c1c1c', textAlign: 'left', textBaseline: 'middle'});
  for (const {value, text} of ticksOf(low, high, Math.max(3, Math.min(6, Math.floor(height / 30)))))
    pen.fillText(text, x + 16, top + height * (high > low ? (high - value) / (high - low) : 0.5));
}

/** A numbered ring for an actuator or a patch.
 * @type {(pen: CanvasRenderingContext2D, x: number, y: number, number: number) => void} */
function drawMark(pen, x, y, number) {
  Object.assign(pen, {fillStyle: '#ffffffd0', strokeStyle: '#000', lineWidth: 1.2, textAlign: 'center', textBaseline: 'middle'});
  pen.beginPath();
  pen.arc(x, y, 9, 0, 2 * Math.PI);
  pen.fill();
  pen.stroke();
  pen.fillStyle = '#000';
  pen.fillText(number, x, y + 0.5);
}

/** A diamond, which a picture of the misfit fills with the sensor's own.
 * @type {(pen: CanvasRenderingContext2D, x: number, y: number, sensor: Object, field: Object) => void} */
function drawSensor(pen, x, y, sensor, field) {
  const isMisfit = field.scale === 'misfit';
  const size = isMisfit ? 8 : 4;
  Object.assign(pen, {fillStyle: isMisfit ? `rgb(${field.colour(field.codeOf(sensor.misfit))})` : '#fff', strokeStyle: '#000', lineWidth: 1});
  pen.beginPath();
  for (const [dx, dy] of [[1, 0], [0, 1], [-1, 0], [0, -1]]) pen.lineTo(x + size * dx, y + size * dy);
  pen.closePath();
  pen.fill();
  pen.stroke();
}

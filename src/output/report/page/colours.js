// Colour scales, and the range of values that one covers.
'use strict';

const NO_VALUE = [232, 232, 232];
/** A scale's table runs from -SHADES to SHADES. */
const SHADES = 127;

/** @type {(value: number, low: number, high: number) => number} */
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

/** @type {(stops: number[][], share: number) => number[]} */
function mix(stops, share) {
  const at = clamp(share, 0, 1) * (stops.length - 1);
  const k = Math.min(Math.floor(at), stops.length - 2);
  return stops[k].map((c, i) => Math.round(c + (at - k) * (stops[k + 1][i] - c)));
}

/** Each takes a share from -1 to 1. */
const SCALES = {
  state: share => mix([[52, 20, 90], [48, 104, 142], [40, 170, 128], [250, 230, 60]], (share + 1) / 2),
  misfit: share => mix([[33, 72, 160], [130, 175, 220], [252, 252, 245], [240, 150, 110], [165, 15, 40]], (share + 1) / 2),
  control: share => share === 0 ? NO_VALUE : share < 0
    ? mix([[190, 218, 238], [67, 147, 195], [5, 48, 97]], -share)
    : mix([[253, 211, 184], [214, 96, 77], [103, 0, 31]], share),
};

class Colouring {
  /** Values beyond the range get the colour of its end.
   * @param {string} scale @param {number[]} range */
  constructor(scale, [low, high]) {
    Object.assign(this, {scale, low, high});
    this.table = Array.from({length: 2 * SHADES + 1}, (_, k) => SCALES[scale](k / SHADES - 1));
  }

  /** @returns {number} the place on the scale, which goes on beyond -1 and 1 */
  shareOf(value) {
    const {low, high} = this;
    if (!(high > low)) return this.scale === 'state' ? 0 : Math.sign(value);
    if (this.scale === 'state') return (2 * value - low - high) / (high - low);
    // The other scales have a colour for each sign.
    const nearest = clamp(0, low, high);
    const share = (clamp(value, low, high) - nearest) / Math.max(high - nearest, nearest - low);
    const isFaint = this.scale === 'control' && Math.abs(share) * SHADES < 1;
    return isFaint && Math.abs(value) > 1e-6 * (high - low) ? Math.sign(value) / SHADES : share;
  }

  /** @returns {number[]} red, green and blue */
  colourOf(value) {
    return this.table[SHADES + Math.round(SHADES * clamp(this.shareOf(value), -1, 1))];
  }

  /** An arrowhead shows that some of the values, which run over `reach`, lie beyond an end. */
  drawBar(canvas, width, reach) {
    const {low, high} = this, pen = penFor(canvas, width, 34), left = 26, length = width - 2 * left;
    for (let column = 0; column < length; ++column) {
      pen.fillStyle = `rgb(${this.colourOf(low + (high - low) * column / (length - 1))})`;
      pen.fillRect(left + column, 2, 1.5, 12);
    }
    const slack = 1e-3 * (high - low);
    for (const [isPassed, x, side, value] of [[reach[0] < low - slack, left, -1, low], [reach[1] > high + slack, left + length, 1, high]]) {
      pen.fillStyle = `rgb(${this.colourOf(value)})`;
      if (isPassed) pen.fill(new Path2D(`M${x} 2l${10 * side} 6L${x} 14Z`));
    }
    Object.assign(pen, {fillStyle: INK, textAlign: 'center', textBaseline: 'top'});
    for (const {value, text} of ticksOf(low, high, clamp(Math.floor(length / 50), 3, 7))) {
      const x = left + length * (high > low ? (value - low) / (high - low) : 0.5);
      pen.fillRect(x - 0.5, 14, 1, 3);
      pen.fillText(text, x, 19);
    }
  }
}

// A figure: the caption, a view of a field, its colour bar and range, and what the pointer is on.
'use strict';

class Picture {
  /** `view` has an `element`, `draw(picture, frame, width)`, `pixelUnder(event)` and `sample(pixel)`.
   * @param {Scene} scene */
  constructor(scene, view) {
    Object.assign(this, {scene, view, spots: []});
    this.caption = element('figcaption');
    this.bar = element('canvas', {className: 'bar'});
    this.ends = ['lowest', 'highest'].map(name =>
      element('input', {type: 'number', step: 'any', title: `The ${name} value with a colour of its own`, onchange: () => this.takeTypedRange()}));
    this.scopes = ['observed', 'whole'].map(scope =>
      element('button', {type: 'button', onclick: () => this.setScope(scope).redraw()}, `${scope} part`));
    this.notes = element('p', {className: 'extremes'});
    this.readOut = element('output', {className: 'read-out'});
    this.element = element('figure', {}, this.caption, view.element, this.bar, this.notes, this.readOut,
                           element('div', {className: 'controls range'}, element('span', {}, 'Colours from ', this.ends[0], ' to ', this.ends[1]), ...this.scopes));
    for (const kind of ['pointermove', 'pointerdown']) view.element.addEventListener(kind, event => this.point(event));
    view.element.addEventListener('mouseleave', () => this.readOut.replaceChildren());
  }

  /** @param {string} scope 'observed' or 'whole': where the extremes and the range come from */
  setField(field, scope) {
    this.field = field;
    const [observed, whole] = ['observed', 'whole'].map(part => String(this.scene.rangeOf(field, part)));
    for (const button of this.scopes) button.hidden = field.needs !== 0 || observed === whole;
    return this.setScope(field.needs === OBSERVED ? 'observed' : scope);
  }

  setScope(scope) {
    this.scope = scope;
    const range = this.scene.rangeOf(this.field, scope);
    this.span = range[1] - range[0];
    return this.setRange(range);
  }

  setRange(range) {
    this.colouring = new Colouring(this.field.scale, range);
    this.ends.forEach((input, end) => input.value = numberText(range[end], range[1] - range[0]));
    return this;
  }

  takeTypedRange() {
    const [low, high] = this.ends.map(input => input.valueAsNumber);
    for (const input of this.ends) input.setCustomValidity(low < high ? '' : 'The first value must be below the second.');
    if (low < high) this.setRange([low, high]).redraw();
  }

  valueText(value) {
    return withUnit(numberText(value, this.span), this.field.unit);
  }

  /** @returns {Object[]} of the whole mesh, although the picture may have fewer points */
  extremes(frame) {
    const {field, scene} = this, stored = field.frames[frame];
    const ends = stored ? stored[this.scope] ?? stored.whole : [];
    const where = this.scopes[0].hidden || this.scope === 'whole' ? '' : ' observed';
    for (const [end, extreme] of ends.entries()) {
      extreme.isHighest = end === 1;
      extreme.text = `${end === 1 ? '△ highest' : '▽ lowest'}${where} ${this.valueText(extreme.value)} at ${scene.placeText(extreme.place)}`;
    }
    return ends.filter(({value}) => ends[0].value < ends[1].value && (value !== 0 || field.scale !== 'control'));
  }

  point(event) {
    const pixel = this.view.pixelUnder(event);
    const distance = spot => Math.hypot(spot.pixel[0] - pixel[0], spot.pixel[1] - pixel[1]);
    const [spot] = this.spots.filter(one => distance(one) < 7).sort((a, b) => distance(a) - distance(b));
    const found = !spot && this.view.sample(pixel);
    this.readOut.textContent = spot ? spot.text : found ? `${this.valueText(found.value)} at ${this.scene.placeText(found.place)}` : '';
  }

  /** @param {string} remark says where and when, as the menus are not printed */
  draw(frame, width, remark) {
    Object.assign(this, {frame, width, remark});
    this.redraw();
  }

  redraw() {
    const {field, frame, width} = this;
    this.view.draw(this, frame, width);
    this.caption.textContent = heading(field.name, field.unit) + this.remark + (this.view.remark ?? '');
    this.colouring.drawBar(this.bar, Math.min(width, 440), this.scene.rangeOf(field, field.needs === OBSERVED ? 'observed' : 'whole'));
    this.notes.replaceChildren(...this.extremes(frame).map(({text}) => element('span', {}, text)));
  }
}

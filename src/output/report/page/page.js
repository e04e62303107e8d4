// Puts the pictures and their controls on the page.
'use strict';

const CUT_STEPS = 1000;
/** In pixels: A4 without its margins */
const PRINT_WIDTH = 680;

class FieldsSection {
  /** @param {Scene} scene @param {HTMLElement} parent */
  constructor(scene, parent) {
    Object.assign(this, {scene, parent});
    const last = scene.times.length - 1;
    const isFinalOnly = scene.fields.some(field => !field.frames[0] && field.frames[last]);
    this.time = element('input', {id: 'time', type: 'range', max: last, value: isFinalOnly ? last : Math.ceil(last / 2), oninput: () => this.draw()});
    this.timeText = element('output');
    parent.append(element('h2', {}, 'Fields'));
    if (last > 0) this.addControls(element('label', {}, 'Time ', this.time, ' ', this.timeText));
    this.surface = scene.dimension === 3 && scene.observedSurface();
    if (scene.dimension === 3 && window.THREE) this.addSolid();
    if (scene.dimension === 3) this.addCut();
    this.addTiles();
    parent.append(element('p', {className: 'legend'}, this.legend()));
    this.draw();
    new ResizeObserver(() => this.width !== parent.clientWidth && requestAnimationFrame(() => this.draw())).observe(parent);
    addEventListener('pageshow', event => event.persisted && this.draw());
    for (const kind of ['beforeprint', 'afterprint'])
      addEventListener(kind, () => Object.assign(this, {isPrinting: kind === 'beforeprint'}).draw());
  }

  addControls(...labels) {
    this.parent.append(element('div', {className: 'controls'}, ...labels));
  }

  addSolid() {
    const {fields} = this.scene;
    this.shown = menu('shown', fields.map(field => field.name), fields.findIndex(({role}) => role === (this.scene.tracked ? 'misfit' : 'state')));
    this.isOpen = element('input', {id: 'open', type: 'checkbox'});
    this.shown.onchange = this.isOpen.onchange = () => this.draw();
    this.solid = new Picture(this.scene, new SolidView(this.scene));
    this.addControls(element('label', {}, 'Surface: ', this.shown), element('label', {}, this.isOpen, ' open at the cut'),
                     element('span', {className: 'legend'}, 'Drag it, or select it and use the arrow keys, + and -, and Home.'));
    this.parent.append(this.solid.element);
  }

  /** It starts across the thinnest side that shows the control, and through most of that. */
  addCut() {
    const {scene} = this, slabs = scene.strongestSlabs();
    const merit = axis => slabs[axis].share + 0.1 * Math.min(...scene.lengths) / scene.lengths[axis];
    this.axis = menu('axis', ['x', 'y', 'z'], [0, 1, 2].reduce((a, b) => merit(b) >= merit(a) ? b : a));
    this.cut = element('input', {id: 'cut', type: 'range', max: CUT_STEPS, oninput: () => this.draw()});
    this.cutText = element('output');
    const moveToControl = () => {
      const axis = this.axis.selectedIndex;
      this.cut.value = CUT_STEPS * (slabs[axis].position - scene.low[axis]) / scene.lengths[axis];
    };
    moveToControl();
    this.axis.onchange = () => {
      moveToControl();
      this.draw();
    };
    this.addControls(element('label', {}, 'Cut across ', this.axis), element('label', {}, this.cut, ' ', this.cutText));
  }

  /** Where a surface is observed, the state has a picture of that, and one of the cut. */
  addTiles() {
    const {scene, surface} = this;
    const tile = (field, isOfSurface) => Object.assign(
      new Picture(scene, new PlaneView(scene)).setField(field, surface && !isOfSurface ? 'whole' : 'observed'), {isOfSurface});
    this.pictures = scene.fields.flatMap(field => [
      ...surface && field.needs === OBSERVED ? [] : [tile(field, false)],
      ...surface && (field.needs === OBSERVED || (field.role === 'state' && !scene.tracked)) ? [tile(field, true)] : []]);
    this.tiles = element('div', {className: 'tiles'}, ...this.pictures.map(picture => picture.element));
    this.parent.append(this.tiles);
  }

  legend() {
    const {scene} = this, varies = bits => scene.cells.labels.some(label => (label ^ scene.cells.labels[0]) & bits);
    const state = scene.fields.find(({role}) => role === 'state');
    const target = scene.target === undefined ? 'the desired one' : `the target of ${withUnit(numberText(scene.target, 0), state.unit)}`;
    return [
      scene.fields.some(field => field.needs) && `Grey: no ${scene.controlName}, or not observed.`,
      scene.fields.some(({role}) => role === 'misfit') && `The misfit is the ${scene.tracked || state.name} less ${target}.`,
      scene.tracked !== undefined && 'The displacement is its length, and the stress that of von Mises.',
      varies(MATERIALS) && 'Black lines: materials.',
      varies(CONTROLLED) && `Magenta: the region of ${scene.controlName}.`,
      varies(OBSERVED) && 'Green: the observed region.',
      scene.sensors.length > 0 && 'Diamonds: sensors, with their largest misfit.',
      scene.marks.length > 0 && `Numbers: the ${scene.marksActuators ? 'actuators' : 'centres of the patches'} of the table.`,
      scene.dimension === 3 && 'Dashed marks lie inside or behind the part, or beside the cut.',
      scene.isReduced && 'The pictures use fewer points than the mesh has; the extremes are those of the mesh.',
    ].filter(Boolean).join(' ');
  }

  drawSolid(frame, when, axis, position, where) {
    const {scene, solid} = this, field = scene.fields[this.shown.selectedIndex], opening = this.isOpen.checked ? where : '';
    if (solid.field !== field) solid.setField(field, 'observed');
    if (this.opening !== opening) solid.view.setPieces(opening ? scene.openedAt(axis, position) : scene.whole(scene.faces));
    this.opening = opening;
    solid.draw(frame, this.width, (opening && `, opened at ${opening}`) + when);
  }

  draw() {
    const {scene, surface} = this, frame = +this.time.value, axis = this.axis ? this.axis.selectedIndex : 2;
    const share = this.cut ? this.cut.value / CUT_STEPS : 0, at = part => scene.low[axis] + part * scene.lengths[axis];
    // The ends lie just inside the part.
    const position = at(clamp(share, 1e-4, 1 - 1e-4));
    const where = this.cut ? `${'xyz'[axis]} = ${withUnit(numberText(at(share), scene.lengths[axis]), scene.lengthUnit)}` : '';
    this.timeText.textContent = `t = ${withUnit(+scene.times[frame].toPrecision(4), scene.timeUnit)}`;
    if (this.cut) this.cutText.textContent = where;
    const when = scene.times.length > 1 ? `, ${this.timeText.textContent}` : '';

    const [across, up] = [0, 1, 2].filter(d => d !== axis), pieces = scene.section(axis, position);
    this.width = this.isPrinting ? PRINT_WIDTH : this.parent.clientWidth;
    const isSingle = scene.lengths[across] > 3.5 * scene.lengths[up] || (this.width < 900 && !this.isPrinting);
    this.tiles.classList.toggle('single', isSingle);
    for (const picture of this.pictures) {
      if (picture.isOfSurface) picture.view.setPieces(surface.pieces, surface.axis, NaN);
      else picture.view.setPieces(pieces, axis, position);
      const remark = picture.isOfSurface ? ` on the observed surface, seen along ${'xyz'[surface.axis]}` : where && ` at ${where}`;
      const target = picture.field.role === 'misfit' ? scene.targets?.[frame] : undefined;
      const aim = target === undefined ? '' : `, for a target of ${withUnit(numberText(target, 0), picture.field.unit)}`;
      picture.draw(frame, isSingle ? this.width : Math.floor(this.width / 2) - 10, remark + aim + when);
    }
    if (this.solid) this.drawSolid(frame, when, axis, position, where);
  }
}

// On a screen a wide table scrolls, and on paper it must fit.
addEventListener('beforeprint', () => {
  for (const table of document.querySelectorAll('.columns'))
    table.style.setProperty('--print-size', `${Math.min(11, 13.5 * PRINT_WIDTH / table.offsetWidth)}px`);
});

const sceneData = document.getElementById('scene');
const fieldsSection = sceneData && new FieldsSection(new Scene(JSON.parse(sceneData.textContent)), document.getElementById('fields'));

// Puts the views and their controls on the page.
'use strict';

/** @type {(tag: string, properties?: Object, ...children: (Node|string)[]) => HTMLElement} */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** @type {(id: string, names: string[], selectedIndex: number) => HTMLSelectElement} */
const menu = (id, names, selectedIndex) =>
  Object.assign(element('select', {id}, ...names.map(name => element('option', {}, name))), {selectedIndex});

const CUT_STEPS = 1000;

class FieldsSection {
  /** @param {Scene} scene @param {HTMLElement} parent */
  constructor(scene, parent) {
    this.scene = scene;
    this.parent = parent;
    this.tiles = element('div', {className: 'tiles'});
    const last = scene.times.length - 1;
    const isFinalOnly = scene.fields.some(field => !field.frames[0] && field.frames[last]);
    this.time = element('input', {id: 'time', type: 'range', max: last, value: isFinalOnly ? last : Math.ceil(last / 2), oninput: () => this.draw()});
    this.timeText = element('output');
    if (last > 0) this.addControls(element('label', {}, 'Time ', this.time, ' ', this.timeText));
    if (scene.dimension === 3) this.addSolid();
    parent.append(this.tiles, element('p', {className: 'legend'}, this.legend()));
    this.draw();
  }

  addControls(...labels) {
    this.parent.append(element('div', {className: 'controls'}, ...labels));
  }

  addSolid() {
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
    if (window.THREE) {
      const isObserved = scene.faces.labels.some(label => label & OBSERVED);
      const first = scene.fields.findIndex(field => field.name === (isObserved ? 'misfit' : 'state'));
      this.shown = menu('shown', scene.fields.map(field => field.name), Math.max(0, first));
      this.isOpen = element('input', {id: 'open', type: 'checkbox'});
      this.shown.onchange = this.isOpen.onchange = () => this.draw();
      this.solid = new SolidView(scene, this.parent.clientWidth);
      this.addControls(element('label', {}, 'Surface: ', this.shown), element('label', {}, this.isOpen, ' open at the cut'),
                       element('span', {className: 'legend'}, 'Drag to turn it.'));
      this.parent.append(this.solid.element);
    }
    this.addControls(element('label', {}, 'Cut across ', this.axis), element('label', {}, this.cut, ' ', this.cutText));
  }

  legend() {
    const {scene} = this, varies = bits => scene.cells.labels.some(label => (label ^ scene.cells.labels[0]) & bits);
    return [
      `Grey: no control, or not observed. The misfit is the ${scene.tracked || 'state'} less the desired one.`,
      scene.tracked !== undefined && 'The displacement is its length, and the stress that of von Mises.',
      varies(MATERIALS) && 'Black lines: materials.',
      varies(CONTROLLED) && 'Magenta: the control region.',
      varies(OBSERVED) && 'Green: the observed region.',
      scene.sensors.length > 0 && 'Diamonds: sensors, with their largest misfit.',
      scene.marks.length > 0 && `Rings: the ${scene.marksActuators ? 'actuators' : 'centres of the patches'} of the table.`,
      scene.isReduced && 'The pictures use fewer points than the mesh has.',
    ].filter(Boolean).join(' ');
  }

  draw() {
    const {scene} = this, frame = +this.time.value, axis = this.axis ? this.axis.selectedIndex : 2;
    // The ends lie just inside the part.
    const share = this.cut ? Math.min(Math.max(this.cut.value / CUT_STEPS, 1e-4), 1 - 1e-4) : 0;
    const position = scene.low[axis] + share * scene.lengths[axis];
    this.timeText.textContent = `t = ${+scene.times[frame].toPrecision(4)}`;
    if (this.cut) this.cutText.textContent = `${'xyz'[axis]} = ${+(scene.low[axis] + scene.lengths[axis] * this.cut.value / CUT_STEPS).toPrecision(4)}`;

    const axes = [0, 1, 2].filter(d => d !== axis), pieces = scene.section(axis, position);
    const isLong = scene.lengths[axes[0]] > 3.5 * scene.lengths[axes[1]], width = this.parent.clientWidth;
    this.tiles.classList.toggle('long', isLong);
    const room = isLong || width < 900 ? width : width / 2 - 10, view = new PlaneView(scene, axes, room, '');
    const nearness = place => Math.abs(place[axis] - position) <= 0.05 * scene.lengths[axis] ? 1 : 0.35;
    const surface = scene.dimension === 3 && scene.observedSurface();
    this.tiles.replaceChildren(...scene.fields.map(field => surface && field.needs === OBSERVED
      ? new PlaneView(scene, [0, 1, 2].filter(d => d !== surface.axis), room, ` on the observed surface, seen along ${'xyz'[surface.axis]}`)
        .draw(surface.pieces, field, frame, () => 1)
      : view.draw(pieces, field, frame, nearness)));

    if (!this.solid) return;
    const cutFace = () => scene.cut(scene.cells, axis, position).map(piece => ({...piece, label: 0}));
    this.solid.show(this.isOpen.checked ? [...scene.facesBelow(axis, position), ...cutFace()] : scene.whole(scene.faces),
                    scene.fields[this.shown.selectedIndex], frame);
  }
}

/** A wide table gets smaller type, until all of it shows. */
function fitTables() {
  for (const table of document.querySelectorAll('.columns'))
    for (let size = 15; size >= 7; --size) {
      table.style.fontSize = `${size}px`;
      if (table.offsetWidth <= document.body.clientWidth - 30) break;
    }
}

fitTables();
addEventListener('resize', fitTables);
if (document.getElementById('scene'))
  new FieldsSection(new Scene(JSON.parse(document.getElementById('scene').textContent)), document.getElementById('fields'));

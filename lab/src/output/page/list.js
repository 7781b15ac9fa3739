// A scrolling list that has elements only for what is in view.

/** In pixels: the height of an item that has never been drawn, and how far beyond the view items are drawn. */
const USUAL_HEIGHT = 28;
const OVERSCAN = 400;

/** @template {{time: number}} Item */
class LongList {
  /** @param {HTMLElement} head stays at the top @param {(item: Item) => HTMLElement} build */
  constructor(head, build) {
    this.build = build;
    this.body = make("div.rows");
    this.element = make("div.dialogue", head, this.body);
    /** @type {Item[]} */
    this.items = [];
    /** Where each item starts, and where the last one ends. */
    this.tops = new Float64Array(1);
    /** @type {WeakMap<Item, number>} */
    this.heights = new WeakMap();
    /** @type {Map<Item, HTMLElement>} */
    this.drawn = new Map();
    /** Whether the end stays in view. */
    this.follows = false;
    this.onLeaveEnd = () => {};
    this.lastScroll = 0;
    this.resizes = new ResizeObserver(() => requestAnimationFrame(() => this.draw()));
    this.resizes.observe(this.element);
    this.element.addEventListener("scroll", () => this.draw());
  }

  /** Keeps the item at the top in its place, or else the next one in time. @param {Item[]} items */
  show(items) {
    this.noticeScrolling();
    const { index, offset } = this.place();
    const top = this.items[index];
    this.items = items;
    this.layOut();
    const same = items.indexOf(top);
    const next = top ? items.findIndex(item => item.time >= top.time) : 0;
    this.draw(same >= 0 ? { index: same, offset } : { index: Math.max(next, 0), offset: 0 });
  }

  /** @param {number} index @param {number} above pixels to leave above it @returns {HTMLElement|undefined} */
  goTo(index, above = 0) {
    this.draw({ index, offset: -above });
    return this.drawn.get(this.items[index]);
  }

  layOut() {
    this.tops = new Float64Array(this.items.length + 1);
    this.items.forEach((item, index) => {
      this.tops[index + 1] = this.tops[index] + (this.heights.get(item) ?? USUAL_HEIGHT);
    });
    this.body.style.height = `${this.tops.at(-1)}px`;
  }

  /** @param {number} y @returns {number} the item at that height */
  indexAt(y) {
    let [low, high] = [0, this.items.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (this.tops[middle] <= y) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  /** @returns {{index: number, offset: number}} the item at the top, and how much of it is above the view */
  place() {
    const index = this.indexAt(this.element.scrollTop);
    return { index, offset: this.element.scrollTop - this.tops[index] };
  }

  /** A reader who scrolls back no longer follows. */
  noticeScrolling() {
    const { scrollTop, scrollHeight, clientHeight } = this.element;
    const hasLeftEnd = scrollTop < this.lastScroll - 1 && scrollTop + clientHeight < scrollHeight - 2;
    if (this.follows && hasLeftEnd) this.onLeaveEnd();
    this.lastScroll = scrollTop;
  }

  /** @param {{index: number, offset: number}} [place] where to be; by default where the reader is */
  draw(place) {
    if (!place) this.noticeScrolling();
    const { index, offset } = place ?? this.place();
    // Items turn out higher than was thought, which moves the others, so it takes a few rounds.
    for (let round = 0; round < 4; round++) {
      const wanted = this.follows ? this.tops.at(-1) : this.tops[index] + offset;
      if (Math.abs(this.element.scrollTop - wanted) >= 1) this.element.scrollTop = wanted;
      this.fill();
      if (!this.measure()) break;
      this.layOut();
    }
    this.lastScroll = this.element.scrollTop;
  }

  /** @returns {number[]} the items near the view, and the one with the focus wherever it is */
  needed() {
    const { scrollTop, clientHeight } = this.element;
    const first = this.indexAt(scrollTop - OVERSCAN);
    const last = Math.min(this.indexAt(scrollTop + clientHeight + OVERSCAN), this.items.length - 1);
    const indexes = new Set(Array.from({ length: last - first + 1 }, (_, step) => first + step));
    for (const [item, element] of this.drawn) {
      if (element.contains(document.activeElement)) indexes.add(this.items.indexOf(item));
    }
    indexes.delete(-1);
    return [...indexes].sort((a, b) => a - b);
  }

  fill() {
    const indexes = this.needed();
    const kept = new Set(indexes.map(index => this.items[index]));
    for (const [item, element] of this.drawn) {
      if (kept.has(item)) continue;
      this.resizes.unobserve(element);
      element.remove();
      this.drawn.delete(item);
    }
    // Elements that stay are not moved, since that would take their focus.
    let next = this.body.firstElementChild;
    for (const index of indexes) {
      const element = entryOf(this.drawn, this.items[index], () => this.build(this.items[index]));
      if (element === next) next = next.nextElementSibling;
      else this.resizes.observe(this.body.insertBefore(element, next));
      element.style.top = `${this.tops[index]}px`;
    }
  }

  /** @returns {boolean} whether any height has changed */
  measure() {
    let hasChanged = false;
    for (const [item, { offsetHeight }] of this.drawn) {
      if (!offsetHeight || offsetHeight === (this.heights.get(item) ?? USUAL_HEIGHT)) continue;
      this.heights.set(item, offsetHeight);
      hasChanged = true;
    }
    return hasChanged;
  }
}

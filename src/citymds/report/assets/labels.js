"use strict";

/** Chooses a side for each label that has room, in pixels. Zooming in makes room for more. */
const placeLabels = (() => {
  const MOST_IN_VIEW = 600;
  const SIDES = {
    "middle right": [1, 0], "middle left": [-1, 0], "top center": [0, -1], "bottom center": [0, 1],
    "top right": [1, -1], "top left": [-1, -1], "bottom right": [1, 1], "bottom left": [-1, 1],
  };
  const ruler = document.createElement("canvas").getContext("2d");
  const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const around = (x, y, across, up) => ({ left: x - across, right: x + across, top: y - up, bottom: y + up });

  return (points, { width, height, font, radius, besideIsFree, lines }) => {
    const inView = points.filter(({ x, y }) => x >= 0 && x <= width && y >= 0 && y <= height);
    if (inView.length > MOST_IN_VIEW) return [];
    ruler.font = `${font.weight} ${font.size}px ${font.family}`;
    const taken = inView.map(({ x, y }) => around(x, y, radius - 1, radius - 1));
    for (const [from, to] of lines) {
      for (let share = 0; share < 0.96; share += 0.04) taken.push(around(from.x + share * (to.x - from.x), from.y + share * (to.y - from.y), 1, 1));
    }
    const sides = Object.entries(SIDES).filter(([, [, down]]) => besideIsFree || down);
    const placed = [];
    for (const point of inView) {
      const halfWidth = ruler.measureText(point.text).width / 2;
      const halfHeight = 0.62 * font.size;
      const gap = radius / 0.8 + 1; // as Plotly sets it
      const places = sides.map(([side, [across, down]]) => {
        const x = point.x + across * (gap + halfWidth);
        const y = point.y + down * (gap + 0.4 * font.size + 0.5);
        return { side, box: around(x, y, halfWidth + 1, halfHeight) };
      });
      const inside = places.filter(({ box }) => box.left >= 0 && box.right <= width && box.top >= 0 && box.bottom <= height);
      const place = inside.find(({ box }) => !taken.some((other) => overlap(box, other))) ?? (point.needed && inside[0]);
      if (place) {
        taken.push(place.box);
        placed.push({ ...point, side: place.side });
      }
    }
    return placed;
  };
})();

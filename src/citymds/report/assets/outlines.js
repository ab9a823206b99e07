"use strict";

/** The outline of a group of points in 1 to 3 axes, as plots/outlines.py draws it. */
const outlineOf = (() => {
  const sum = (values) => values.reduce((total, value) => total + value, 0);

  /** Andrew's monotone chain. */
  function hullInPlane(points) {
    const sorted = [...points].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
    const turnsLeft = (a, b, c) => (b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0]);
    return [sorted, [...sorted].reverse()].flatMap((run) => {
      const chain = [];
      for (const point of run) {
        while (chain.length > 1 && !turnsLeft(chain.at(-2), chain.at(-1), point)) chain.pop();
        chain.push(point);
      }
      return chain.slice(0, -1);
    });
  }

  /** The sphere under the Cholesky factor of the points' covariance. */
  function ellipse(points, sphere, radius) {
    const mean = points[0].map((_, axis) => sum(points.map((point) => point[axis])) / points.length);
    const covariance = (a, b) => sum(points.map((point) => (point[a] - mean[a]) * (point[b] - mean[b]))) / (points.length - 1);
    const factor = mean.map(() => mean.map(() => 0));
    for (const [row, own] of factor.entries()) {
      for (let column = 0; column <= row; column++) {
        const rest = covariance(row, column) - sum(own.map((value, axis) => value * factor[column][axis]));
        own[column] = row === column ? Math.sqrt(Math.max(0, rest)) : rest / (factor[column][column] || Infinity);
      }
    }
    return sphere.map((point) => factor.map((own, row) => mean[row] + radius * sum(own.map((value, axis) => value * point[axis]))));
  }

  /** In a plane its corners in order; otherwise points whose hull it is. */
  return (points, kind, { spheres, radii }) => {
    const dims = points[0].length;
    if (kind === "ellipse") return ellipse(points, spheres[dims - 1], radii[dims - 1]);
    return dims === 2 ? hullInPlane(points) : points;
  };
})();

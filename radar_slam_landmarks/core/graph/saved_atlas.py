"""The atlas's part of a map file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..errors import InputError
from ..geometry import Array
from ..limits import MAX_COORDINATE, MAX_REFLECTIONS, MAX_SUBMAP_REFLECTIONS, MAX_SUBMAPS
from ..objects.object_map import ObjectMap
from ..outputs import Landmark
from ..settings import Settings
from ..stored_arrays import entry, numbers, within
from .anchored_objects import AnchoredObjects
from .pose_graph import EDGE, MATCH, NO_SPAN, NODE, ODOMETRY, ORIGIN, PoseGraph
from .submap import Submap

_COORDINATES = (-10 * MAX_COORDINATE, 10 * MAX_COORDINATE)  # a start at the limit may drive on


@dataclass(frozen=True, eq=False)
class SavedAtlas:
    """Shares its submaps with the atlas that made it, so that it costs little until written."""

    graph: PoseGraph
    submaps: Mapping[int, Submap]
    objects: Mapping[str, Array]

    @property
    def next_id(self) -> int:
        return int(self.objects["object_next_id"])

    def restored_graph(self, fixed: bool) -> PoseGraph:
        """A `fixed` map is taken to be exact."""
        graph = PoseGraph(self.graph.nodes.copy(), self._edges())
        if fixed:
            graph.nodes["free"], graph.nodes["covariance"], graph.edges = False, 0, graph.edges[:0]
        return graph

    def landmarks(self) -> list[Landmark]:
        objects = AnchoredObjects(Settings(), False, self.graph)
        objects.restore(self.objects)
        return objects.landmarks(self.graph)

    def _edges(self) -> Array:
        kinds = self.graph.edges["kind"]
        edges: Array = self.graph.edges[(kinds <= MATCH) | (kinds == self.graph.trusted)]
        edges["kind"] = np.minimum(edges["kind"], MATCH)
        edges["span"] = NO_SPAN  # its times are of another drive, which a later one may repeat
        return edges

    def to_arrays(self) -> dict[str, Array]:
        ids, submaps = np.fromiter(self.submaps, np.int64), list(self.submaps.values())
        nodes, edges, none = self.graph.nodes[ids], self._edges(), np.zeros((0, 3), np.float32)
        return {
            "submap_id": ids,
            **{f"submap_{name}": nodes[name].copy() for name in ("pose", "covariance", "piece")},
            "submap_t": np.array([s.t for s in submaps], float),
            "submap_cell": np.array([s.cell for s in submaps], float),
            "submap_seconds": np.array([s.seconds for s in submaps], float),
            "submap_fullest": np.array([s.fullest for s in submaps], np.int64),
            "submap_reflections": np.array([len(s.reflections) for s in submaps], np.int64),
            "submap_path": np.array([len(s.path) for s in submaps], np.int64),
            "reflections": np.concatenate([none, *(s.reflections for s in submaps)]),
            "path": np.concatenate([none, *(s.path for s in submaps)]),
            **{f"edge_{name}": edges[name].copy() for name in EDGE.names or () if name != "span"},
            **self.objects,
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> SavedAtlas:
        count = entry(arrays, "submap_id").size
        if count > MAX_SUBMAPS:
            raise InputError(f"more than {MAX_SUBMAPS} submaps")
        # Keyframes leave gaps among the numbers.
        ids = within(arrays, "submap_id", (count,), (1, 2 * MAX_SUBMAPS), whole=True)
        if len(np.unique(ids)) < count:
            raise InputError("'submap_id' repeats an id")
        graph = PoseGraph(_nodes(arrays, ids), _edges(arrays, ids))
        times = numbers(arrays, "submap_t", (count,)).tolist()
        cells = within(arrays, "submap_cell", (count,), (0.01, 10)).tolist()
        seconds = within(arrays, "submap_seconds", (count,), (0, np.inf)).tolist()
        fullest = within(arrays, "submap_fullest", (count,), (0, MAX_REFLECTIONS), True).tolist()
        reflections, paths = _split(arrays, "reflections", count), _split(arrays, "path", count)
        if any((rows[:, 2] <= 0).any() for rows in reflections):
            raise InputError("'reflections' holds a weight that is not positive")
        submaps = map(Submap, times, cells, reflections, paths, seconds, fullest)
        objects = {name: arrays[name] for name in arrays if name.startswith(("object_", "grid_"))}
        ObjectMap(Settings()).restore(objects)  # to refuse damage now, with the file's name
        if not np.isin(objects["object_submap"], ids).all():
            raise InputError("'object_submap' names a submap that is not there")
        return cls(graph, dict(zip(ids.tolist(), submaps, strict=True)), objects)


def _nodes(arrays: Mapping[str, Array], ids: Array) -> Array:
    nodes = np.zeros(ids.max(initial=ORIGIN) + 1, NODE)
    nodes["pose"][ids] = within(arrays, "submap_pose", (len(ids), 3), _COORDINATES)
    nodes["covariance"][ids] = _covariances(arrays, "submap_covariance", len(ids), -1e-6)
    nodes["piece"][ids] = within(arrays, "submap_piece", ids.shape, (0, 2**31), whole=True)
    nodes["used"][ids] = nodes["free"][ids] = nodes["used"][ORIGIN] = True
    return nodes


def _edges(arrays: Mapping[str, Array], ids: Array) -> Array:
    count, size = entry(arrays, "edge_first").size, ids.max(initial=ORIGIN) + 1
    numbers(arrays, "edge_pose", (count, 3))  # before anything of that size is allocated
    edges = np.zeros(count, EDGE)
    edges["span"] = NO_SPAN
    for end in ("first", "second"):
        edges[end] = numbers(arrays, f"edge_{end}", (count,), whole=True)
        if not np.isin(edges[end], [ORIGIN, *ids]).all():
            raise InputError(f"'edge_{end}' names a submap that is not there")
    edges["pose"] = within(arrays, "edge_pose", (count, 3), _COORDINATES)
    edges["covariance"] = _covariances(arrays, "edge_covariance", count, 0)
    edges["kind"] = within(arrays, "edge_kind", (count,), (ODOMETRY, MATCH), whole=True)
    edges["count"] = within(arrays, "edge_count", (count,), (1, np.inf), whole=True)
    ties = coo_matrix((np.ones(count), (edges["first"], edges["second"])), (size, size))
    groups = connected_components(ties, directed=False)[1]
    if (groups[ids] != groups[ORIGIN]).any():
        raise InputError("'edge_first' and 'edge_second' leave a submap tied to nothing")
    return edges


def _covariances(arrays: Mapping[str, Array], name: str, count: int, least: float) -> Array:
    values = numbers(arrays, name, (count, 3, 3)).astype(float)
    skew = np.abs(values - values.swapaxes(1, 2)).sum(axis=(1, 2))
    size = np.abs(values).sum(axis=(1, 2))
    if (skew > 1e-6 * size).any() or (np.linalg.eigvalsh(values)[:, 0] <= least).any():
        raise InputError(f"'{name}' holds a matrix that is not a covariance")
    return values


def _split(arrays: Mapping[str, Array], name: str, count: int) -> list[Array]:
    """Each submap's rows of the array `name`."""
    sizes = within(arrays, f"submap_{name}", (count,), (0, MAX_SUBMAP_REFLECTIONS), whole=True)
    rows = within(arrays, name, (int(sizes.sum()), 3), _COORDINATES)
    return np.split(rows.astype(np.float32, copy=False), np.cumsum(sizes))[:count]

"""A complex given by simplices of any size, whose triangles are counted without being listed.

The third corners of the triangles on an edge are the union of the simplices that hold it, less its ends.
"""

from functools import cached_property
from typing import Any

import numpy as np

from torchsimplex._graph import Graph, Rows, group_by_row, lengths_of, offsets, row_of_each, unique_rows
from torchsimplex._runtime import Kernel, check_integer, helper, require_memory, warn
from torchsimplex.complex._triangles import Triangles, checked_size, require_listable, zeroed

Arrays = tuple[np.ndarray, ...]

_BYTES_PER_EDGE = 64  # Both directions, and the solver's working copies.
_SIMPLEX, _BEFORE, _NOTE = range(3)  # The fields of a link; see ``_link_shared_simplices``.


class Simplices:
    """Rows of sorted, distinct ``members``. With ``count_repeats`` a triangle weighs its occurrences."""

    def __init__(self, rows: Rows, num_nodes: int | None, max_size: int | None, count_repeats: bool) -> None:
        """From rows in any order and with repeated members. Those above ``max_size`` are dropped."""
        self.num_nodes = checked_size(num_nodes, simplices=rows.items)
        given_sizes, indptr = lengths_of(rows.indptr), rows.indptr.copy()
        members, _ = unique_rows(indptr, rows.items.copy())
        sizes = lengths_of(indptr)
        if num_degenerate := int(((sizes < given_sizes) & (given_sizes > 2)).sum()):
            warn(f"{num_degenerate:,} simplices repeat a vertex; each counts as its distinct vertices")
        if max_size is not None:
            keep = sizes <= check_integer(max_size, "max_simplex_size", 1)
            indptr, members = offsets(sizes[keep]), members[keep.repeat(sizes)]
        self.simplices = Rows(indptr, members.astype(np.int32))
        self.indptr, self.members = self.simplices
        self.count_repeats = count_repeats
        self._num_pairs = float(np.square(lengths_of(indptr), dtype=np.float64).sum()) / 2 + self.num_nodes

    @cached_property
    def _incidence(self) -> Arrays:
        """The simplices' rows, each node's simplices, and where in those rows the node stands."""
        node_indptr, places = group_by_row(self.members, np.arange(len(self.members)), self.num_nodes)
        return self.indptr, self.members, node_indptr, row_of_each(self.indptr)[places], places

    @cached_property
    def _most_links(self) -> int:
        """A node makes at most one link for each later member of each of its simplices."""
        later = self.indptr[1:].repeat(lengths_of(self.indptr)) - np.arange(len(self.members))
        return int(np.bincount(self.members, later).max(initial=0)) + 1

    def _scratch(self) -> tuple[Any, ...]:
        """The links, the words of a union, and four rows with a place for each node."""
        links = np.zeros((self._most_links, 3), np.int64)
        union = np.zeros(self.num_nodes // 64 + 1, np.uint64)
        return ((links, union, *np.zeros((4, self.num_nodes + 1), np.int64)),)

    def _bitsets(self) -> tuple[np.ndarray, np.ndarray]:
        """Bitsets for the simplices that are shorter in that form, and each simplex's row there or -1."""
        num_words = self.num_nodes // 64 + 1
        sizes = lengths_of(self.indptr)
        is_large = sizes > max(num_words, 32)
        bitset_of = np.where(is_large, is_large.cumsum() - 1, -1)
        bitsets = np.zeros((is_large.sum(), num_words), np.uint64)
        members = self.members[is_large.repeat(sizes)]
        bits = np.uint64(1) << (members & 63).astype(np.uint64)
        np.bitwise_or.at(bitsets, (bitset_of[is_large].repeat(sizes[is_large]), members >> 6), bits)
        return bitset_of, bitsets

    def _count(self, count_repeats: bool) -> Graph:
        hint = "Drop the largest simplices with max_simplex_size (--max-simplex-size)."
        # Counting the edges takes long on giant simplices, so first try a lower bound.
        largest_at_node = np.ones(self.num_nodes, np.int64)
        np.maximum.at(largest_at_node, self.members, lengths_of(self.indptr)[row_of_each(self.indptr)])
        fewest = int((largest_at_node - 1).sum()) // 2
        require_memory(fewest * _BYTES_PER_EDGE, f"an adjacency of at least {fewest:,} edges", hint)

        node_indptr, lengths = self._incidence[2], np.empty(self.num_nodes, np.int64)
        work, scratch = self._num_pairs, zeroed(self.num_nodes, np.int32)
        _count_neighbours.over_rows(node_indptr, self._incidence, lengths, work=work, scratch=scratch)
        starts = offsets(lengths)
        require_memory(starts[-1] * _BYTES_PER_EDGE, f"an adjacency of {starts[-1]:,} edges", hint)
        upper = Rows(starts, np.empty(starts[-1], np.int64))
        arguments = (self._incidence, self._bitsets(), count_repeats, upper)
        _count_corners.over_rows(starts, *arguments, work=8 * work, scratch=self._scratch)
        return Graph.from_upper(upper)

    @cached_property
    def graph(self) -> Graph:
        return self._count(self.count_repeats)

    @cached_property
    def num_triangles(self) -> int:
        graph = self._count(False) if self.count_repeats else self.graph
        return graph.count_triangles()

    @cached_property
    def triangles(self) -> Triangles:
        # Repeats are listed before they are counted, at about half the bytes of a finished triangle.
        require_listable(max(self.num_triangles, self.graph.count_triangles() // 2))
        indptr = np.zeros(self.num_nodes + 1, np.int64)
        keys = np.empty(self.graph.count_triangles(), np.int64)
        arguments = (self._incidence, self.count_repeats, Rows(indptr, keys), *self._scratch())
        _list_triangles(*arguments, work=len(keys) + self._num_pairs)
        keys, counts = unique_rows(indptr, keys, self.count_repeats)
        return Triangles(Rows(indptr, keys), counts=counts if self.count_repeats else None)


@Kernel
def _count_neighbours(first: int, end: int, incidence: Arrays, lengths: Any, seen_from: Any) -> None:
    indptr, members, node_indptr, simplices, places = incidence
    for node in range(first, end):
        count = 0
        for slot in range(node_indptr[node], node_indptr[node + 1]):
            for place in range(places[slot] + 1, indptr[simplices[slot] + 1]):
                count += 1 if seen_from[members[place]] != node + 1 else 0
                seen_from[members[place]] = node + 1
        lengths[node] = count


@helper
def _link_shared_simplices(node: int, incidence: Arrays, links: Any, chain_of: Any, neighbours: Any) -> int:
    """List and count the higher neighbours, and give each the chain of the simplices shared with ``node``.

    Neighbours that share the same simplices get the same chain, so its union is taken only once. A link
    holds its simplex, the link before it (0 ends a chain), and a note: here, of the latest link after it.
    """
    indptr, members, node_indptr, simplices, places = incidence
    links[0, _NOTE] = 0
    num_links, num_neighbours = 1, 0
    for slot in range(node_indptr[node], node_indptr[node + 1]):
        first_new_link = num_links
        for place in range(places[slot] + 1, indptr[simplices[slot] + 1]):
            chain = chain_of[members[place]]
            if chain == 0:
                neighbours[num_neighbours] = members[place]
                num_neighbours += 1
            if links[chain, _NOTE] < first_new_link:
                links[num_links, _SIMPLEX], links[num_links, _BEFORE] = simplices[slot], chain
                links[num_links, _NOTE], links[chain, _NOTE] = 0, num_links
                num_links += 1
            chain_of[members[place]] = links[chain, _NOTE]
    return num_neighbours


@Kernel
def _count_corners(
    first: int, end: int, incidence: Arrays, large: Arrays, count_repeats: bool, upper: Rows, scratch: Arrays
) -> None:
    indptr, members = incidence[0], incidence[1]
    (bitset_of, bitsets), (starts, keys) = large, upper
    links, union, chain_of, neighbours, seen_in, seen = scratch
    for node in range(first, end):
        for offset in range(_link_shared_simplices(node, incidence, links, chain_of, neighbours)):
            neighbour, edge = neighbours[offset], starts[node] + offset
            chain, chain_of[neighbour] = chain_of[neighbour], 0
            if links[chain, _NOTE] >= 0:  # Once it is counted, a chain notes the complement of its corners.
                needs_union = links[chain, _BEFORE] > 0 and not count_repeats
                count, has_bitset, link = 0, False, chain
                while link:
                    simplex, link = links[link, _SIMPLEX], links[link, _BEFORE]
                    if not needs_union:
                        count += indptr[simplex + 1] - indptr[simplex] - 2
                    elif bitset_of[simplex] >= 0:
                        has_bitset = True
                        for word in range(len(union)):
                            union[word] |= bitsets[bitset_of[simplex], word]
                    else:
                        for place in range(indptr[simplex], indptr[simplex + 1]):
                            seen[count] = members[place]
                            count += 1 if seen_in[members[place]] != edge + 1 else 0
                            seen_in[members[place]] = edge + 1
                if has_bitset:
                    count = _drain(union, seen, count)
                links[chain, _NOTE] = ~(count - 2 if needs_union else count)
            keys[edge] = neighbour << 32 | ~links[chain, _NOTE]


@helper
def _drain(union: np.ndarray, further: np.ndarray, num_further: int) -> int:
    """Count the nodes in the bitset ``union`` or among the first of ``further``, and clear the bitset."""
    for place in range(num_further):
        union[further[place] >> 6] |= np.uint64(1) << np.uint64(further[place] & 63)
    count = 0
    for word in range(len(union)):
        bits, union[word] = union[word], 0
        while bits:  # The compiler turns this loop into one instruction.
            bits &= bits - np.uint64(1)
            count += 1
    return count


@Kernel
def _list_triangles(incidence: Arrays, keep_repeats: bool, triangles: Rows, scratch: Arrays) -> None:
    (indptr, members), (starts, keys) = incidence[:2], triangles
    links, _, chain_of, neighbours, seen_in, _ = scratch
    count = edge = 0
    for node in range(len(starts) - 1):
        for middle in neighbours[: _link_shared_simplices(node, incidence, links, chain_of, neighbours)]:
            link, chain_of[middle] = chain_of[middle], 0
            edge += 1
            while link:
                place = indptr[links[link, _SIMPLEX] + 1] - 1
                while members[place] > middle:
                    if keep_repeats or seen_in[members[place]] != edge:
                        seen_in[members[place]] = edge
                        keys[count] = middle << 32 | members[place]
                        count += 1
                    place -= 1
                link = links[link, _BEFORE]
        starts[node + 1] = count

/* Three species in a strict hierarchy, with four neighbors: colonization .2, .6 and 1, and mortality .1.
 *
 *   ./hierarchy SIDE TIME SEED
 */
#include "lists.h"

int main(int argc, char **argv) {
    if (argc < 4) return fprintf(stderr, "usage: hierarchy SIDE TIME SEED\n"), 2;
    const double end = set_up(argv, 4, (double[]){0.5, 1. / 6, 1. / 6, 1. / 6}), start = seconds();
    const double rates[] = {0, 0.3, 0.7, 1.1};
    const uint32_t dies_below[] = {0, 0x1p14 / 3 * 0x1p10, 0x1p14 / 7 * 0x1p10, 0x1p14 / 11 * 0x1p10};
    for (double clock = 0; clock < end;) {
        const double first = rates[1] * counts[1], second = first + rates[2] * counts[2];
        const double total = second + rates[3] * counts[3];
        if (!total) break;
        clock += 1 / total;
        const double ticket = (draw() >> 11) * 0x1p-53 * total;
        const int species = 1 + (ticket >= first) + (ticket >= second);
        const uint64_t bits = draw();
        const uint32_t slot = ((bits >> 32) * counts[species]) >> 32, cell = lists[species][slot];
        if (((uint32_t)bits >> 8) < dies_below[species]) {
            grid[cell] = 0;
            unlist(slot, species);
        } else {
            const uint32_t target = neighbor(cell, bits), there = grid[target];
            if (there > species) unlist(slots[target], there);
            if (!there || there > species) enlist(target, species);
        }
    }
    printf("{\"cover\": %.5f, \"seconds\": %.4f}\n", (double)counts[2] / cells, seconds() - start);
}

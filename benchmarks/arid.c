/* The arid vegetation of Kefi and others (2007), with four neighbors and Ecotone's default rates.
 *
 *   ./arid SIDE TIME SEED
 */
#include "lists.h"

enum { DEGRADED, EMPTY, PLANT };

int main(int argc, char **argv) {
    if (argc < 4) return fprintf(stderr, "usage: arid SIDE TIME SEED\n"), 2;
    const double end = set_up(argv, 3, (double[]){0.3, 0.3, 0.4}), start = seconds(), share = 1.0 / cells;
    const double r = 0.01, f = 0.9, d = 0.1, far = 0.1, b = 0.4, c = 0.2, m = 0.05;
    for (double clock = 0; clock < end;) {
        const double cover = counts[PLANT] * share, growth = b - c * cover;
        const double rates[] = {r + f, d + growth * (far * cover + 1 - far), m};
        const double first = rates[0] * counts[0], second = first + rates[1] * counts[1];
        const double total = second + m * counts[PLANT];
        clock += 1 / total;
        const double ticket = (draw() >> 11) * 0x1p-53 * total;
        const int state = (ticket >= first) + (ticket >= second);
        const uint64_t bits = draw();
        const uint32_t slot = ((bits >> 32) * counts[state]) >> 32, cell = lists[state][slot];
        const double height = ((uint32_t)bits >> 2) * 0x1p-30 * rates[state];
        int next = state;
        if (state == PLANT) next = EMPTY;
        else if (state == DEGRADED) next = height < r || grid[neighbor(cell, bits)] == PLANT ? EMPTY : state;
        else if (height < d) next = DEGRADED;
        else if (height < d + growth * far * cover || grid[neighbor(cell, bits)] == PLANT) next = PLANT;
        if (next != state) unlist(slot, state), enlist(cell, next);
    }
    printf("{\"cover\": %.5f, \"seconds\": %.4f}\n", counts[PLANT] * share, seconds() - start);
}

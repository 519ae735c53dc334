/* Rock, paper and scissors with four neighbors, as it is usually written: a random individual meets a random neighbor,
 * and selects (rate 1), reproduces (rate 1) or swaps places (rate 2). Three quarters of the cells or more are occupied,
 * so a list of them would not pay.
 *
 *   ./cycle SIDE TIME SEED
 */
#include "lists.h"

int main(int argc, char **argv) {
    if (argc < 4) return fprintf(stderr, "usage: cycle SIDE TIME SEED\n"), 2;
    const double end = set_up(argv, 4, (double[]){0.25, 0.255, 0.25, 0.245}), start = seconds();
    const uint8_t beaten[] = {0, 3, 1, 2};
    for (uint64_t left = 4 * end * cells; left; left--) {
        const uint64_t bits = draw();
        const uint32_t cell = ((bits >> 32) * cells) >> 32, other = neighbor(cell, bits), action = bits >> 8 & 3;
        const uint8_t own = grid[cell], there = grid[other];
        if (!own) continue;
        if (action >= 2) grid[cell] = there, grid[other] = own;
        else if (action == 0 && there == beaten[own]) grid[other] = 0;
        else if (action == 1 && !there) grid[other] = own;
    }
    const double taken = seconds() - start;
    uint32_t empty = 0;
    for (uint32_t cell = 0; cell < cells; cell++) empty += !grid[cell];
    printf("{\"cover\": %.5f, \"seconds\": %.4f}\n", (double)empty / cells, taken);
}

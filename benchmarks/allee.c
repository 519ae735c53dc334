/* An Allee effect among four neighbors: an empty cell is settled at the rate 6 near², and an occupied one dies at 1.
 * Most cells can change, so it keeps no lists: an attempt counts one cell's neighbors, and has no branch.
 *
 *   ./allee SIDE TIME SEED
 */
#include "lists.h"

int main(int argc, char **argv) {
    if (argc < 4) return fprintf(stderr, "usage: allee SIDE TIME SEED\n"), 2;
    const double end = set_up(argv, 2, (double[]){0.1, 0.9}), start = seconds();
    uint64_t below[2][5], occupied = 0;
    for (int count = 0; count <= 4; count++) below[0][count] = count * count * (1ULL << 28), below[1][count] = (1ULL << 32) / 6;
    uint8_t *const restrict states = grid;
    const uint32_t last = cells - 1, row = side, mask = wrap;
    for (uint64_t left = 6 * end * cells; left; left--) {
        const uint64_t bits = draw();
        const uint32_t cell = (bits >> 32) & last, first = cell & ~mask;
        const int count = states[(cell + row) & last] + states[(cell - row) & last] + states[first | ((cell + 1) & mask)] +
                          states[first | ((cell - 1) & mask)];
        states[cell] ^= (uint32_t)bits < below[states[cell]][count];
    }
    const double taken = seconds() - start;
    for (uint32_t cell = 0; cell < cells; cell++) occupied += states[cell];
    printf("{\"cover\": %.5f, \"seconds\": %.4f}\n", (double)occupied / cells, taken);
}

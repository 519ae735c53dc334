/* What the peers with several states share: a square torus, and a list of the cells in each state,
 * so that an event picks its state by total rate and wastes no work on the others. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static uint64_t seed;
static uint32_t side, wrap, shift, cells, *slots, *lists[4], counts[4];
static uint8_t *grid;

static inline uint64_t draw(void) {
    seed += 0xa0761d6478bd642fULL;
    __uint128_t product = (__uint128_t)seed * (seed ^ 0xe7037ed1a0b428dbULL);
    return (uint64_t)(product >> 64) ^ (uint64_t)product;
}

static inline uint32_t neighbor(uint32_t cell, uint64_t bits) {
    static const int dx[] = {1, -1, 0, 0}, dy[] = {0, 0, 1, -1};
    return (((cell >> shift) + dy[bits & 3]) & wrap) << shift | ((cell + dx[bits & 3]) & wrap);
}

static inline void enlist(uint32_t cell, int state) {
    grid[cell] = state, slots[cell] = counts[state], lists[state][counts[state]++] = cell;
}

static inline void unlist(uint32_t slot, int state) {
    const uint32_t last = lists[state][--counts[state]];
    lists[state][slot] = last, slots[last] = slot;
}

static double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

/* Reads SIDE (a power of two), TIME and SEED, and deals the states by their shares. Returns the time. */
static double set_up(char **argv, int states, const double *shares) {
    side = atoi(argv[1]), wrap = side - 1, shift = __builtin_ctz(side), cells = side * side;
    seed = strtoull(argv[3], 0, 10), grid = malloc(cells), slots = malloc(cells * sizeof *slots);
    for (int state = 0; state < states; state++) lists[state] = malloc(cells * sizeof **lists);
    for (uint32_t cell = 0; cell < cells; cell++) {
        int state = 0;
        for (double ticket = draw() * 0x1p-64; state < states - 1 && (ticket -= shares[state]) >= 0;) state++;
        enlist(cell, state);
    }
    return atof(argv[2]);
}

/* The final size of the Markov epidemic in two groups, with one infective in the first, on one thread. The method is
   ours: a box of cases for each count of those who have acted, the same schedule, and the same negligible mass. */
#include <stdlib.h>
#include <string.h>

#define NEGLIGIBLE 1e-17

typedef struct { int low[2], high[2]; double *mass; } Box;  /* there is no box if mass is NULL */
static int n[2];
static double rate[2][2], *sum, *visits, *hit, *end;

/* Let an infective of this group act on the part from low to high, add the result to sum, and widen the corners. */
static void act(const Box *box, int group, const int *low, const int *high, int *least, int *most) {
    int width = box->high[1] - box->low[1] + 1, last = high[1];
    double a = rate[group][0], b = rate[group][1];
    if (low[0] > high[0] || low[1] > high[1]) return;
    memset(visits + low[1], 0, (n[1] + 1 - low[1]) * sizeof(double));
    for (int i = low[0]; i <= n[0]; i++) {
        double *total = sum + (size_t)i * (n[1] + 1), carried = 0, largest = 0, down = a * (n[0] - i);
        if (i <= high[0]) {
            const double *in = box->mass + (size_t)(i - box->low[0]) * width;
            for (int j = low[1]; j <= high[1]; j++) visits[j] += in[j - box->low[1]];
        }
        for (int j = low[1]; j <= last; j++) end[j] = 1 / (1 + down + b * (n[1] - j)), hit[j] = b * (n[1] - j) * end[j];
        for (int j = low[1]; j <= last; j++) visits[j] += carried, carried = visits[j] * hit[j];
        while (carried > NEGLIGIBLE) {
            last++, end[last] = 1 / (1 + down + b * (n[1] - last));
            visits[last] = carried, carried *= b * (n[1] - last) * end[last];
        }
        for (int j = low[1]; j <= last; j++) total[j] += visits[j] * end[j], visits[j] *= down * end[j];
        if (i > most[0]) most[0] = i;
        for (int j = low[1]; i >= high[0] && j <= last; j++) largest = visits[j] > largest ? visits[j] : largest;
        if (i >= high[0] && largest < NEGLIGIBLE) break;
    }
    if (last > most[1]) most[1] = last;
    for (int axis = 0; axis < 2; axis++) least[axis] = low[axis] < least[axis] ? low[axis] : least[axis];
}

static int is_negligible(int i, int i_end, int j, int j_end) {
    for (int row = i; row <= i_end; row++)
        for (int column = j; column <= j_end; column++)
            if (sum[(size_t)row * (n[1] + 1) + column] > NEGLIGIBLE) return 0;
    return 1;
}

/* Trim what is in sum, and move it to a box. */
static Box boxed(const int *least, const int *most) {
    Box box = {{least[0], least[1]}, {most[0], most[1]}, NULL};
    int *low = box.low, *high = box.high;
    while (low[0] <= high[0] && is_negligible(low[0], low[0], low[1], high[1])) low[0]++;
    while (low[0] <= high[0] && is_negligible(high[0], high[0], low[1], high[1])) high[0]--;
    if (low[0] <= high[0]) {
        while (is_negligible(low[0], high[0], low[1], low[1])) low[1]++;
        while (is_negligible(low[0], high[0], high[1], high[1])) high[1]--;
        size_t width = high[1] - low[1] + 1;
        box.mass = malloc((high[0] - low[0] + 1) * width * sizeof(double));
        for (int i = low[0]; i <= high[0]; i++)
            memcpy(box.mass + (i - low[0]) * width, sum + (size_t)i * (n[1] + 1) + low[1], width * sizeof(double));
    }
    for (int i = least[0]; i <= most[0]; i++)
        memset(sum + (size_t)i * (n[1] + 1) + least[1], 0, (most[1] - least[1] + 1) * sizeof(double));
    return box;
}

/* The rates are in units of the recovery rate. law has (sizes[0] + 1) (sizes[1] + 1) zeros. */
void final_size(const int *sizes, const double *rates, const double *expected, double *law) {
    memcpy(n, sizes, sizeof n), memcpy(rate, rates, sizeof rate);
    sum = calloc((size_t)(n[0] + 1) * (n[1] + 1), sizeof(double));
    visits = calloc(3 * (n[1] + 2), sizeof(double)), hit = visits + n[1] + 2, end = hit + n[1] + 2;
    Box *level = calloc(n[0] + 2, sizeof(Box)), *next = calloc(n[0] + 2, sizeof(Box));  /* by those of group 0 who acted */
    int least[2] = {0, 0}, most[2] = {0, 0};
    Box start = {{0, 0}, {0, 0}, &(double){1}};
    act(&start, 0, start.low, start.high, least, most);
    level[0] = boxed(least, most);
    for (int acted = 0; acted <= n[0] + n[1]; acted++) {
        for (int first = 0; first <= n[0]; first++) {
            least[0] = n[0], least[1] = n[1], most[0] = most[1] = -1;
            for (int group = 0; group < 2; group++) {
                int a[2] = {first - !group, acted - first + !group}, other = !group;
                if (a[0] < 0 || !level[a[0]].mass) continue;
                Box part = level[a[0]];
                int chosen = (a[1] + 0.5) / expected[1] < (a[0] + 0.5) / expected[0];
                if (group && part.low[0] == a[0] && part.low[1] == a[1]) law[(size_t)a[0] * (n[1] + 1) + a[1]] = part.mass[0];
                if (part.low[group] <= a[group]) part.low[group] = a[group] + 1;
                if (chosen == other && part.high[other] > a[other]) part.high[other] = a[other];
                act(&level[a[0]], group, part.low, part.high, least, most);
            }
            next[first] = most[0] < 0 ? (Box){.mass = NULL} : boxed(least, most);
        }
        for (int first = 0; first <= n[0]; first++) free(level[first].mass), level[first] = next[first];
    }
    free(sum), free(visits), free(level), free(next);
}

/* The final size of the Markov epidemic with one infective, by the recursion on its jump chain (Black and Ross 2015),
   over the window of states whose mass is not negligible. Each array has room for n + 2 numbers; law starts as zeros. */
#define NEGLIGIBLE 1e-18

void final_size(int n, double rate, double *restrict law, double *restrict infection, double *restrict removal) {
    for (int cases = 0; cases <= n; cases++) {
        removal[cases] = 1 / (1 + rate * (n - cases));
        infection[cases] = 1 - removal[cases];
    }
    law[0] = 1;
    for (int removed = 0, low = 0, high = 0; removed <= n && low <= high; removed++) {
        double rising = 0;
        int cases = low;
        for (; cases <= high || (cases <= n && rising > NEGLIGIBLE); cases++) {
            double visits = law[cases] + rising;
            law[cases] = visits * removal[cases], rising = visits * infection[cases];
        }
        high = cases - 1;
        if (low == removed) low++;  /* that state has no infective left */
        while (low <= high && law[low] <= NEGLIGIBLE) law[low++] = 0;
        while (low <= high && law[high] <= NEGLIGIBLE) law[high--] = 0;
    }
}

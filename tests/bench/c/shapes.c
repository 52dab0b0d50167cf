// The shapes of ../malloc.go, on whichever malloc this is linked with.
//
//	shapes VALUES LOW HIGH WAVES CALLS ROUNDS
//
// It prints the CPU nanoseconds for a malloc and its free, and the peak RSS in bytes.
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>

enum { threads = 2, variety = 3 };

// A value is as large as a Go slice, so that the tables miss the processor's caches as often.
struct value { char *bytes; long len, cap; };
struct step { int i, size; };

static int values, low, high, waves, calls, rounds;
static struct value *tables[threads];
static struct step *steps[variety], *first_values;
static pthread_barrier_t between_rounds;
static double started;

static double cpu_nanos(void) {
	struct timespec t;
	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &t);
	return 1e9 * t.tv_sec + t.tv_nsec;
}

// make_steps returns n steps that give new values, followed by steps that free a whole table.
static struct step *make_steps(int n, int in_order) {
	struct step *all = calloc(n + values, sizeof *all);
	for (int k = 0; k < n; k++)
		all[k] = (struct step){in_order ? k : lrand48() % values, low * pow((double)high / low, drand48())};
	for (int k = 0; k < values; k++)
		all[n + k].i = k;
	return all;
}

static void replace(struct value *table, const struct step *s, int n) {
	for (; n > 0; s++, n--) {
		struct value *v = &table[s->i];
		if (v->bytes)
			free(v->bytes);
		*v = (struct value){s->size ? malloc(s->size) : NULL, s->size, s->size};
		if (s->size)
			v->bytes[0] = v->bytes[s->size - 1] = 1;
	}
}

static void *work(void *number) {
	int g = (long)number, warming = rounds / 4 > 2 ? rounds / 4 : 2;
	if (!waves)
		replace(tables[g], first_values, values);
	for (int round = 1; round <= warming + rounds; round++) {
		if (pthread_barrier_wait(&between_rounds) == PTHREAD_BARRIER_SERIAL_THREAD && round == warming + 1)
			started = cpu_nanos();
		replace(tables[(g + round) % threads], steps[(g + round) % variety], waves ? calls + values : calls);
	}
	return NULL;
}

int main(int argc, char **argv) {
	if (argc != 7) {
		fprintf(stderr, "usage: shapes VALUES LOW HIGH WAVES CALLS ROUNDS\n");
		return 2;
	}
	values = atoi(argv[1]), low = atoi(argv[2]), high = atoi(argv[3]);
	waves = strcmp(argv[4], "true") == 0, calls = atoi(argv[5]), rounds = atoi(argv[6]);
	first_values = make_steps(values, 1);
	for (int i = 0; i < variety; i++)
		steps[i] = make_steps(calls, waves);
	for (int g = 0; g < threads; g++)
		tables[g] = calloc(values, sizeof(struct value));

	pthread_t all[threads];
	pthread_barrier_init(&between_rounds, NULL, threads);
	for (long g = 0; g < threads; g++)
		pthread_create(&all[g], NULL, work, (void *)g);
	for (int g = 0; g < threads; g++)
		pthread_join(all[g], NULL);

	struct rusage usage;
	getrusage(RUSAGE_SELF, &usage);
	printf("%f %ld\n", (cpu_nanos() - started) / ((double)threads * rounds * calls), 1024 * usage.ru_maxrss);
	return 0;
}

/* A PBX for tests: it drives real libpri as Asterisk does, with descriptor 3 as
 * its D-channel. It takes commands on standard input and prints events.
 *
 *   pbx network|user SPAN [SWITCH_TYPE]
 *
 * Calls to ORDINARY are answered at once, and then cleared by the caller. */
#define _GNU_SOURCE
#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#include <libpri.h>

#define ORDINARY "9999"
enum { D_CHANNEL = 3, MAX_CALLS = 64 };

static struct pri *pri;
static int span, side, switch_type = PRI_SWITCH_QSIG;
static q931_call *calls[MAX_CALLS], *ordinary;
static int last_call, ordinary_left;

/* Stands in for DAHDI, whose answer begins with the channel and the span. */
int ioctl(int fd, unsigned long request, ...)
{
	va_list arguments;
	va_start(arguments, request);
	int *answer = va_arg(arguments, int *);
	va_end(arguments);
	if (fd != D_CHANNEL || request != 0xc088da05)
		return (int)syscall(SYS_ioctl, fd, request, answer);
	answer[0] = 16 + 31 * (span - 1);
	answer[1] = span;
	return 0;
}

static void on_error(struct pri *from, char *text)
{
	(void)from;
	int saved = errno;
	printf("error %.*s\n", (int)strcspn(text, "\n"), text);
	errno = saved;
}

static void on_message(struct pri *from, char *text) { (void)from, (void)text; }

static long long now_ns(void)
{
	struct timespec now;
	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000LL + now.tv_nsec;
}

static void report_time(const char *message, long long since)
{
	long long took = now_ns() - since;
	if (getenv("TIMED"))
		printf("took %s %lld\n", message, took);
}

static void start(void)
{
	pri = pri_new(D_CHANNEL, side, switch_type);
	pri_facility_enable(pri);
	pri_reroute_enable(pri, 1);
	pri_set_timer(pri, PRI_TIMER_T303, 60000); /* a loaded machine must not clear calls */
	pri_set_timer(pri, PRI_TIMER_T313, 60000);
	pri_set_timer(pri, PRI_TIMER_N200, 60);
}

static int number_of(q931_call *call)
{
	for (int i = 1; i <= last_call; i++)
		if (calls[i] == call)
			return i;
	return 0;
}

static int remember(q931_call *call)
{
	if (last_call + 1 == MAX_CALLS)
		abort();
	calls[number_of(call)] = NULL; /* the address of a call that has ended */
	calls[++last_call] = call;
	return last_call;
}

static int reference_of(q931_call *call)
{
	int low = 0, high = pri_get_crv(pri, call, &low);
	return high * 8 + low;
}

/* A dash stands for an absent argument. */
static q931_call *place(char *called, char *caller, char *keypad, char *diverted_from)
{
	q931_call *call = pri_new_call(pri);
	calls[number_of(call)] = NULL;
	struct pri_sr *request = pri_sr_new();
	pri_sr_set_channel(request, 1, 1, 0);
	pri_sr_set_bearer(request, PRI_TRANS_CAP_SPEECH, PRI_LAYER_1_ALAW);
	pri_sr_set_called(request, called, PRI_UNKNOWN, 1);
	pri_sr_set_caller(request, caller, "Caller", PRI_UNKNOWN, PRES_ALLOWED_USER_NUMBER_NOT_SCREENED);
	if (strcmp(keypad, "-"))
		pri_sr_set_keypad_digits(request, keypad);
	if (strcmp(diverted_from, "-"))
		pri_sr_set_redirecting(request, diverted_from, PRI_UNKNOWN, PRES_ALLOWED_USER_NUMBER_NOT_SCREENED, PRI_REDIR_UNKNOWN);
	long long since = now_ns();
	if (pri_setup(pri, call, request))
		abort();
	report_time("setup-out", since);
	pri_sr_free(request);
	return call;
}

static void next_ordinary(void)
{
	ordinary = ordinary_left-- > 0 ? place(ORDINARY, "9998", "-", "-") : NULL;
	if (!ordinary)
		puts("completed");
}

/* Uses up call references without sending anything. */
static void skip(int count)
{
	int highest = 0;
	while (count-- > 0) {
		q931_call *call = pri_new_call(pri);
		if (reference_of(call) > highest)
			highest = reference_of(call);
		pri_destroycall(pri, call);
	}
	printf("highest %d\n", highest);
}

static void obey(char *line)
{
	char verb[16] = "", a[64] = "", b[64] = "", c[64] = "-", d[64] = "-";
	sscanf(line, "%15s %63s %63s %63s %63s", verb, a, b, c, d);
	q931_call *call = calls[atoi(a) % MAX_CALLS];
	if (!strcmp(verb, "call")) {
		printf("placed %d\n", remember(place(a, b, c, d)));
	} else if (!strcmp(verb, "ordinary")) {
		ordinary_left = atoi(a);
		next_ordinary();
	} else if (!strcmp(verb, "alert")) {
		pri_acknowledge(pri, call, 1, 0);
	} else if (!strcmp(verb, "answer")) {
		pri_answer(pri, call, 1, 0);
	} else if (!strcmp(verb, "hangup")) {
		pri_hangup(pri, call, PRI_CAUSE_NORMAL_CLEARING);
	} else if (!strcmp(verb, "mwi")) {
		pri_mwi_activate(pri, pri_new_call(pri), b, PRI_UNKNOWN, "", PRES_ALLOWED_USER_NUMBER_NOT_SCREENED, a, PRI_UNKNOWN);
	} else if (!strcmp(verb, "skip")) {
		skip(atoi(a));
	} else if (!strcmp(verb, "restart")) {
		start();
	} else {
		abort();
	}
}

static void on_facility(struct pri_event_facility *event)
{
	for (int i = 0; event->subcmds && i < event->subcmds->counter_subcmd; i++) {
		struct pri_subcommand *command = &event->subcmds->subcmd[i];
		if (command->cmd != PRI_SUBCMD_REROUTING)
			continue;
		printf("forward %d %s\n", number_of(event->call), command->u.rerouting.deflection.to.number.str);
		pri_rerouting_rsp(pri, event->subcall, command->u.rerouting.invoke_id, PRI_REROUTING_RSP_OK_CLEAR);
		pri_hangup(pri, event->call, PRI_CAUSE_NORMAL_CLEARING);
	}
}

static void on_ring(pri_event_ring *ring)
{
	calls[number_of(ring->call)] = NULL;
	long long since = now_ns();
	pri_proceeding(pri, ring->call, 1, 0);
	report_time("other", since);
	if (!strcmp(ring->callednum, ORDINARY))
		pri_answer(pri, ring->call, 1, 0);
	else
		printf("ring %d %s %s %d:%s\n", remember(ring->call), ring->callednum, ring->callingnum, span, ring->keypad_digits);
}

static void on_hangup(pri_event *event)
{
	q931_call *call = event->hangup.call;
	int number = number_of(call);
	if (number)
		printf("cleared %d %d\n", number, event->hangup.cause);
	if (event->e != PRI_EVENT_HANGUP_ACK)
		pri_hangup(pri, call, event->hangup.cause);
	if (call != ordinary || event->e == PRI_EVENT_HANGUP_REQ)
		return;
	if (event->hangup.cause != PRI_CAUSE_NORMAL_CLEARING) {
		printf("lost %d\n", event->hangup.cause);
		ordinary = NULL;
	} else {
		next_ordinary();
	}
}

static void on_event(pri_event *event)
{
	switch (event ? event->e : 0) {
	case PRI_EVENT_DCHAN_UP:
		puts("link-up");
		break;
	case PRI_EVENT_DCHAN_DOWN:
		puts("link-down");
		break;
	case PRI_EVENT_RING:
		on_ring(&event->ring);
		break;
	case PRI_EVENT_RINGING:
		printf("alerting %d\n", number_of(event->ringing.call));
		break;
	case PRI_EVENT_ANSWER:
		if (event->answer.call == ordinary)
			pri_hangup(pri, ordinary, PRI_CAUSE_NORMAL_CLEARING);
		else
			printf("answered %d\n", number_of(event->answer.call));
		break;
	case PRI_EVENT_FACILITY:
		on_facility(&event->facility);
		break;
	case PRI_EVENT_HANGUP:
	case PRI_EVENT_HANGUP_REQ:
	case PRI_EVENT_HANGUP_ACK:
		on_hangup(event);
		break;
	}
}

static int milliseconds_until(const struct timeval *next)
{
	if (!next)
		return -1;
	struct timeval now, left;
	gettimeofday(&now, NULL);
	timersub(next, &now, &left);
	return left.tv_sec < 0 ? 0 : (int)(left.tv_sec * 1000 + left.tv_usec / 1000);
}

int main(int count, char **arguments)
{
	if (count < 3)
		return 2;
	side = strcmp(arguments[1], "network") ? PRI_CPE : PRI_NETWORK;
	span = atoi(arguments[2]);
	if (count > 3)
		switch_type = atoi(arguments[3]);
	setvbuf(stdin, NULL, _IONBF, 0);
	setvbuf(stdout, NULL, _IOLBF, 0);
	pri_set_error(on_error);
	pri_set_message(on_message);
	start();
	for (char line[300];;) {
		struct pollfd ready[] = {{.fd = STDIN_FILENO, .events = POLLIN}, {.fd = D_CHANNEL, .events = POLLIN}};
		errno = 0;
		if (poll(ready, 2, milliseconds_until(pri_schedule_next(pri))) == 0)
			on_event(pri_schedule_run(pri));
		if (ready[1].revents & POLLIN) {
			long long since = now_ns();
			pri_event *event = pri_check_event(pri);
			if (errno) /* Asterisk logs it, and destroys the span on ENODEV */
				printf("errno %d\n", errno);
			if (event && event->e == PRI_EVENT_RING)
				report_time("setup-in", since);
			on_event(event);
		}
		if (ready[0].revents && !fgets(line, sizeof line, stdin))
			return 0;
		if (ready[0].revents)
			obey(line);
	}
}

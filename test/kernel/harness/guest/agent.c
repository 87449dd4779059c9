// SPDX-License-Identifier: MIT
/*
 * Runs the host's shell commands in the guest, any number at once. It never waits for a command,
 * so one that is stuck in the kernel holds up nothing else. agent.js is the other end.
 */
#define _GNU_SOURCE
#include <err.h>
#include <fcntl.h>
#include <glob.h>
#include <grp.h>
#include <poll.h>
#include <pwd.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#define MAX_JOBS	256
#define CANNOT_RUN	126

enum type {
	READY,
	STDOUT,
	STDERR,
	EXIT,	/* one byte: the status, as a shell reports it */
	RUN,	/* user, NUL, command, NUL, standard input */
	KILL,	/* one byte: the signal for the job's process group */
};

struct header {
	uint32_t type, id, size;
};

struct job {
	uint32_t id;
	pid_t pid;
};

/* The port, the signalfd, then each job's stdout and stderr. */
static struct pollfd fds[2 + 2 * MAX_JOBS];
static struct job jobs[MAX_JOBS];
static int port;

static struct pollfd *pipes_of(struct job *job)
{
	return &fds[2 + 2 * (job - jobs)];
}

static void write_all(int fd, const char *data, size_t size)
{
	for (ssize_t n; size; data += n, size -= n)
		if ((n = write(fd, data, size)) < 0)
			err(1, "write");
}

static void read_all(int fd, char *data, size_t size)
{
	for (ssize_t n; size; data += n, size -= n)
		if ((n = read(fd, data, size)) <= 0)
			err(1, "read");
}

static void reply(enum type type, uint32_t id, const char *data, size_t size)
{
	struct header header = { type, id, size };

	write_all(port, (char *)&header, sizeof(header));
	write_all(port, data, size);
}

static void become(const char *name)
{
	struct passwd *user = getpwnam(name);

	if (!user)
		errx(CANNOT_RUN, "no user %s", name);
	if (setgroups(0, NULL) || setgid(user->pw_gid) || setuid(user->pw_uid))
		err(CANNOT_RUN, "cannot become %s", name);
	setenv("HOME", user->pw_dir, 1);
}

static _Noreturn void exec_job(const char *request, size_t size, int out, int errors)
{
	const char *user = request, *command = strchr(user, 0) + 1;
	const char *input = strchr(command, 0) + 1;
	int in = memfd_create("input", MFD_CLOEXEC);
	sigset_t none;

	setsid();
	write_all(in, input, request + size - input);
	lseek(in, 0, SEEK_SET);
	dup2(in, STDIN_FILENO);
	dup2(out, STDOUT_FILENO);
	dup2(errors, STDERR_FILENO);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	signal(SIGPIPE, SIG_DFL);
	if (*user)
		become(user);
	/* bash, because its echo names the errno of a failed sysfs write. */
	execl("/bin/bash", "bash", "-c", command, NULL);
	err(CANNOT_RUN, "bash");
}

static struct job *free_job(void)
{
	for (struct job *job = jobs; job < jobs + MAX_JOBS; job++)
		if (!job->pid && pipes_of(job)[0].fd < 0 && pipes_of(job)[1].fd < 0)
			return job;
	return NULL;
}

static void refuse(uint32_t id, const char *reason)
{
	reply(STDERR, id, reason, strlen(reason));
	reply(EXIT, id, &(char){ CANNOT_RUN }, 1);
}

static void start_job(uint32_t id, const char *request, size_t size)
{
	struct job *job = free_job();
	int out[2], errors[2];

	if (!job) {
		refuse(id, "agent: too many commands at once\n");
		return;
	}
	if (pipe2(out, O_CLOEXEC) || pipe2(errors, O_CLOEXEC))
		err(1, "pipe");
	*job = (struct job){ id, fork() };
	if (job->pid < 0)
		err(1, "fork");
	if (!job->pid)
		exec_job(request, size, out[1], errors[1]);
	close(out[1]);
	close(errors[1]);
	pipes_of(job)[0].fd = out[0];
	pipes_of(job)[1].fd = errors[0];
}

static void kill_job(uint32_t id, int signal)
{
	/* A job that has only just been forked has no process group yet. */
	for (struct job *job = jobs; job < jobs + MAX_JOBS; job++)
		if (job->pid && job->id == id && kill(-job->pid, signal))
			kill(job->pid, signal);
}

static void serve_request(void)
{
	struct header header;
	char *data;

	read_all(port, (char *)&header, sizeof(header));
	data = malloc(header.size);
	if (!data)
		err(1, "malloc");
	read_all(port, data, header.size);
	if (header.type == RUN)
		start_job(header.id, data, header.size);
	else if (header.type == KILL)
		kill_job(header.id, data[0]);
	free(data);
}

/* Pass on what waits in one of a job's pipes. Returns whether there was anything. */
static int forward(struct job *job, int stream)
{
	static char data[1 << 16];	/* all that a pipe holds */
	int fd = pipes_of(job)[stream].fd, waiting = 0;
	ssize_t size;

	if (fd < 0 || ioctl(fd, FIONREAD, &waiting) || !waiting)
		return 0;
	size = read(fd, data, sizeof(data));
	if (size < 0)
		err(1, "read");
	reply(STDOUT + stream, job->id, data, size);
	return 1;
}

/* A job ends with its shell. Its pipes stay open for what it left in the background. */
static void reap(int signals)
{
	struct signalfd_siginfo info;
	int status;
	pid_t pid;

	read_all(signals, (char *)&info, sizeof(info));
	while ((pid = waitpid(-1, &status, WNOHANG)) > 0) {
		char code = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);

		for (struct job *job = jobs; job < jobs + MAX_JOBS; job++) {
			if (job->pid != pid)
				continue;
			forward(job, 0);
			forward(job, 1);
			reply(EXIT, job->id, &code, 1);
			job->pid = 0;
		}
	}
}

static int open_port(void)
{
	glob_t found;
	int fd;

	while (glob("/dev/vport*p1", 0, NULL, &found))
		usleep(10000);
	fd = open(found.gl_pathv[0], O_RDWR | O_CLOEXEC);
	if (fd < 0)
		err(1, "%s", found.gl_pathv[0]);
	globfree(&found);
	return fd;
}

int main(void)
{
	const int nr_fds = sizeof(fds) / sizeof(*fds);
	sigset_t child;

	clearenv();
	setenv("PATH", "/usr/sbin:/usr/bin:/usr/local/sbin:/usr/local/bin", 1);
	setenv("HOME", "/root", 1);
	setenv("LANG", "C.UTF-8", 1);
	/* Without it, bash looks the user's shell up at every start. */
	setenv("SHELL", "/bin/bash", 1);

	sigemptyset(&child);
	sigaddset(&child, SIGCHLD);
	sigprocmask(SIG_BLOCK, &child, NULL);
	for (int i = 0; i < nr_fds; i++)
		fds[i] = (struct pollfd){ .fd = -1, .events = POLLIN };
	fds[0].fd = port = open_port();
	fds[1].fd = signalfd(-1, &child, SFD_CLOEXEC);
	reply(READY, 0, NULL, 0);

	for (;;) {
		if (poll(fds, nr_fds, -1) < 0)
			continue;
		for (int i = 2; i < nr_fds; i++) {
			if (fds[i].revents && !forward(&jobs[i / 2 - 1], i % 2)) {
				close(fds[i].fd);
				fds[i].fd = -1;
			}
		}
		if (fds[1].revents)
			reap(fds[1].fd);
		if (fds[0].revents)
			serve_request();
	}
}

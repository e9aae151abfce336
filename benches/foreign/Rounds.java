import java.util.Scanner;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.CyclicBarrier;

/** The thread rows on the JDK's latch and barrier. See ../compare/foreign.rs. */
public class Rounds {
    interface Step {
        void run(int round) throws Exception;
    }

    static long time(int workers, int rounds, Step leader, Step worker) throws Exception {
        CyclicBarrier start = new CyclicBarrier(workers + 1);
        Thread[] threads = new Thread[workers];
        for (int i = 0; i < workers; i++) {
            threads[i] = new Thread(() -> {
                try {
                    start.await();
                    for (int round = 0; round < rounds; round++) worker.run(round);
                } catch (Exception error) {
                    error.printStackTrace();
                    System.exit(1);
                }
            });
            threads[i].start();
        }
        start.await();
        long began = System.nanoTime();
        for (int round = 0; round < rounds; round++) leader.run(round);
        long elapsed = System.nanoTime() - began;
        for (Thread thread : threads) thread.join();
        return elapsed;
    }

    static long latches(int workers, int rounds) throws Exception {
        CountDownLatch[] gate = new CountDownLatch[rounds], done = new CountDownLatch[rounds];
        for (int round = 0; round < rounds; round++) {
            gate[round] = new CountDownLatch(1);
            done[round] = new CountDownLatch(workers);
        }
        return time(workers, rounds,
            round -> { gate[round].countDown(); done[round].await(); },
            round -> { gate[round].await(); done[round].countDown(); });
    }

    static long barrier(int workers, int rounds) throws Exception {
        CyclicBarrier barrier = new CyclicBarrier(workers + 1);
        Step arrive = round -> barrier.await();
        return time(workers, rounds, arrive, arrive);
    }

    public static void main(String[] arguments) throws Exception {
        Scanner requests = new Scanner(System.in);
        while (requests.hasNext()) {
            boolean latch = requests.next().equals("latch");
            int workers = requests.nextInt(), rounds = requests.nextInt();
            System.out.println(latch ? latches(workers, rounds) : barrier(workers, rounds));
        }
    }
}

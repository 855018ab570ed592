import java.nio.ByteBuffer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Compiled code, threads, and the faults that the JVM takes on purpose: null checks and stack overflow. */
public class Busy {
    static int depth(int level) {
        return depth(level + 1) + 1;
    }

    public static void main(String[] arguments) throws Exception {
        // First, since this writes unset padding, and Valgrind does not get through the rest.
        System.out.println(new ProcessBuilder("sh", "-c", "exit 3").start().waitFor());
        System.out.println(IntStream.range(0, 300000).parallel().mapToObj(i -> "k" + i % 1009)
                                    .collect(Collectors.toSet()).size());
        int nulls = 0;
        for (int i = 0; i < 2000000; i++) {
            String text = i % 100000 == 99999 ? null : "text";
            try {
                text.length();
            } catch (NullPointerException expected) {
                nulls++;
            }
        }
        System.out.println(nulls);
        try {
            depth(0);
        } catch (StackOverflowError expected) {
            System.out.println("stack overflow");
        }
        System.out.println(ByteBuffer.allocateDirect(1 << 20).putLong(8, 42).getLong(8));
    }
}

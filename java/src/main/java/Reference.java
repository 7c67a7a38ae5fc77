import edu.cmu.tetrad.data.DataSet;
import edu.cmu.tetrad.data.SimpleDataLoader;
import edu.cmu.tetrad.graph.Graph;
import edu.cmu.tetrad.graph.GraphSaveLoadUtils;
import edu.cmu.tetrad.search.Fci;
import edu.cmu.tetrad.search.IndependenceTest;
import edu.cmu.tetrad.search.test.IndTestFisherZ;
import edu.cmu.tetrad.search.test.Kci;
import edu.pitt.dbmi.data.reader.Delimiter;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.io.Reader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;

/** Tetrad with no Python involved: the reference that fritl_bridge is tested against. */
public final class Reference {
    private static final String USAGE = """
            usage: Reference fci TABLE... [--alpha 0.05] [--test fisher-z|kci] [--depth -1]
                       [--max-path-length -1] [--possible-dsep true|false] [--repeat 1]
                   Reference read GRAPH...""";

    private static final Map<String, String> DEFAULTS = Map.of(
            "--alpha", "0.05",
            "--test", "fisher-z",
            "--depth", "-1",
            "--max-path-length", "-1",
            "--possible-dsep", "true",
            "--repeat", "1");

    private Reference() {}

    public static void main(String[] args) {
        PrintStream out = new PrintStream(
                new FileOutputStream(FileDescriptor.out), true, StandardCharsets.UTF_8);
        // Standard output is for the graphs alone.
        System.setOut(System.err);
        try {
            run(args, out);
        } catch (IllegalArgumentException | IOException error) {
            System.err.println(error.getMessage() + "\n" + USAGE);
            System.exit(2);
        }
    }

    private static void run(String[] args, PrintStream out) throws IOException {
        int firstOption = 1;
        while (firstOption < args.length && !args[firstOption].startsWith("--")) {
            firstOption++;
        }
        if (firstOption < 2) {
            throw new IllegalArgumentException("Give a command and a file.");
        }
        Map<String, String> options = options(args, firstOption);
        for (int i = 1; i < firstOption; i++) {
            Path file = Path.of(args[i]);
            if (!Files.isRegularFile(file)) {
                throw new IllegalArgumentException("There is no file " + file + ".");
            }
            out.println(switch (args[0]) {
                case "fci" -> repeatSearch(readTable(file), options);
                case "read" -> readGraph(file);
                default -> throw new IllegalArgumentException("Unknown command " + args[0] + ".");
            });
        }
    }

    private static Map<String, String> options(String[] args, int first) {
        Map<String, String> options = new HashMap<>(DEFAULTS);
        for (int i = first; i < args.length; i += 2) {
            if (!DEFAULTS.containsKey(args[i]) || i + 1 == args.length) {
                throw new IllegalArgumentException(args[i] + " is unknown, or lacks its value.");
            }
            options.put(args[i], args[i + 1]);
        }
        return options;
    }

    private static DataSet readTable(Path file) throws IOException {
        Delimiter delimiter = file.toString().endsWith(".csv") ? Delimiter.COMMA : Delimiter.TAB;
        return SimpleDataLoader.loadContinuousData(
                file.toFile(), "//", '"', "*", true, delimiter, false);
    }

    private static Graph readGraph(Path file) throws IOException {
        try (Reader reader = Files.newBufferedReader(file)) {
            return GraphSaveLoadUtils.readerToGraphTxt(reader);
        }
    }

    private static Graph repeatSearch(DataSet data, Map<String, String> options) {
        int repeats = Integer.parseInt(options.get("--repeat"));
        if (repeats < 1) {
            throw new IllegalArgumentException("--repeat must be at least 1.");
        }
        Graph graph = null;
        for (int i = 0; i < repeats; i++) {
            // A new test each time, since a test remembers its answers.
            Fci fci = new Fci(test(data, options));
            fci.setCompleteRuleSetUsed(true);
            fci.setDepth(Integer.parseInt(options.get("--depth")));
            fci.setMaxPathLength(Integer.parseInt(options.get("--max-path-length")));
            fci.setPossibleMsepSearchDone(switch (options.get("--possible-dsep")) {
                case "true" -> true;
                case "false" -> false;
                default -> throw new IllegalArgumentException("--possible-dsep is true or false.");
            });
            long start = System.nanoTime();
            graph = fci.search();
            System.err.printf(Locale.ROOT, "search_seconds %.6f%n", (System.nanoTime() - start) / 1e9);
        }
        return graph;
    }

    private static IndependenceTest test(DataSet data, Map<String, String> options) {
        double alpha = Double.parseDouble(options.get("--alpha"));
        return switch (options.get("--test")) {
            case "fisher-z" -> new IndTestFisherZ(data, alpha);
            case "kci" -> {
                Kci kci = new Kci(data, alpha);
                kci.setApproximate(true);
                yield kci;
            }
            default -> throw new IllegalArgumentException("--test is fisher-z or kci.");
        };
    }
}

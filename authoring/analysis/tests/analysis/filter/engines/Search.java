import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.StringJoiner;
import org.apache.lucene.analysis.core.KeywordAnalyzer;
import org.apache.lucene.document.Document;
import org.apache.lucene.document.Field;
import org.apache.lucene.document.LongPoint;
import org.apache.lucene.document.StoredField;
import org.apache.lucene.document.StringField;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.IndexWriterConfig;
import org.apache.lucene.queryparser.classic.ParseException;
import org.apache.lucene.queryparser.classic.QueryParser;
import org.apache.lucene.search.IndexSearcher;
import org.apache.lucene.search.Query;
import org.apache.lucene.search.ScoreDoc;
import org.apache.lucene.store.ByteBuffersDirectory;
import org.apache.lucene.util.NumericUtils;

/**
 * Runs filter queries with Lucene's classic parser, on fields that behave as Solr's string, plong,
 * pdouble and pdate do. A command is a line of words, each but the first as hexadecimal UTF-8:
 * {@code clear}, {@code field NAME TYPE}, {@code document ID}, {@code value FIELD TEXT}, and {@code
 * query TEXT}, which prints {@code found} and the ids, or {@code error} and why.
 */
public final class Search {
  private static final HexFormat HEX = HexFormat.of();

  private final Map<String, String> types = new HashMap<>();
  private final Map<String, Document> documents = new LinkedHashMap<>();
  private Document current = new Document();
  private IndexSearcher searcher;

  private Search() {}

  /** Like Solr, it refuses a field that the schema lacks. */
  private boolean isPoint(String field) {
    if (!field.equals("*") && !types.containsKey(field)) {
      throw new IllegalArgumentException("undefined field " + field);
    }
    return types.getOrDefault(field, "string").startsWith("p");
  }

  private long point(String field, String text) {
    return switch (types.get(field)) {
      case "pdouble" -> NumericUtils.doubleToSortableLong(Double.parseDouble(text));
      case "pdate" -> Instant.parse(text).toEpochMilli();
      default -> Long.parseLong(text);
    };
  }

  private final class Parser extends QueryParser {
    Parser() {
      super("no default field", new KeywordAnalyzer());
      setAllowLeadingWildcard(true);
    }

    @Override
    protected Query getFieldQuery(String name, String text, boolean quoted) throws ParseException {
      return isPoint(name)
          ? LongPoint.newExactQuery(name, point(name, text))
          : super.getFieldQuery(name, text, quoted);
    }

    @Override
    protected Query getWildcardQuery(String name, String text) throws ParseException {
      return isPoint(name) && text.equals("*")
          ? LongPoint.newRangeQuery(name, Long.MIN_VALUE, Long.MAX_VALUE)
          : super.getWildcardQuery(name, text);
    }

    @Override
    protected Query getRangeQuery(String name, String from, String to, boolean first, boolean last) {
      if (!isPoint(name)) {
        return newRangeQuery(name, from, to, first, last);
      }
      return LongPoint.newRangeQuery(
          name,
          from == null ? Long.MIN_VALUE : Math.addExact(point(name, from), first ? 0 : 1),
          to == null ? Long.MAX_VALUE : Math.subtractExact(point(name, to), last ? 0 : 1));
    }
  }

  private String query(String text) throws IOException {
    if (searcher == null) {
      ByteBuffersDirectory directory = new ByteBuffersDirectory();
      try (IndexWriter writer = new IndexWriter(directory, new IndexWriterConfig())) {
        writer.addDocuments(documents.values());
      }
      searcher = new IndexSearcher(DirectoryReader.open(directory));
    }
    try {
      StringJoiner found = new StringJoiner(" ").add("found");
      for (ScoreDoc hit : searcher.search(new Parser().parse(text), documents.size() + 1).scoreDocs) {
        found.add(searcher.doc(hit.doc).get("hexadecimal id"));
      }
      return found.toString();
    } catch (ParseException | RuntimeException fault) {
      return "error " + fault.toString().replaceAll("[\\r\\n]", " ");
    }
  }

  private static String decode(String word) {
    return new String(HEX.parseHex(word), StandardCharsets.UTF_8);
  }

  private void run(String[] words) throws IOException {
    switch (words[0]) {
      case "clear" -> {
        types.clear();
        documents.clear();
        searcher = null;
      }
      case "field" -> types.put(decode(words[1]), decode(words[2]));
      case "document" -> {
        current = new Document();
        current.add(new StoredField("hexadecimal id", words[1]));
        documents.put(words[1], current);
        searcher = null;
      }
      case "value" -> {
        String field = decode(words[1]);
        String text = decode(words[2]);
        current.add(
            isPoint(field)
                ? new LongPoint(field, point(field, text))
                : new StringField(field, text, Field.Store.NO));
      }
      case "query" -> System.out.println(query(decode(words[1])));
      default -> throw new IllegalArgumentException(words[0]);
    }
  }

  /** Answers the commands on standard input until it ends. */
  public static void main(String[] arguments) throws IOException {
    Search search = new Search();
    BufferedReader in = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String line = in.readLine(); line != null; line = in.readLine()) {
      search.run(line.split(" ", -1));
    }
  }
}

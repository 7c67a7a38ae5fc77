<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>fritl</groupId>
  <artifactId>tetrad-reference</artifactId>
  <version>0.1.0</version>

  <properties>
    <!-- The one Tetrad pin. bundle.py reads it to put this jar into the wheel. -->
    <tetrad.version>7.6.3</tetrad.version>
    <tetrad.sha256>7dc7a7ee94874da532ab4d2cb3897403012488719868620c53c5b54f0fc3d967</tetrad.sha256>
    <maven.compiler.source>17</maven.compiler.source>
    <maven.compiler.target>17</maven.compiler.target>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.github.cmu-phil</groupId>
      <artifactId>tetrad-lib</artifactId>
      <version>${tetrad.version}</version>
      <classifier>shaded</classifier>
      <exclusions>
        <exclusion>
          <groupId>*</groupId>
          <artifactId>*</artifactId>
        </exclusion>
      </exclusions>
    </dependency>
  </dependencies>
</project>

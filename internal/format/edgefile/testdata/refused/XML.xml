<?xml version='1.0' encoding='utf-8'?>
<data>
  <row>
    <index>0</index>
    <source>Ann Lee</source>
    <target>Zoë</target>
    <weight>2.5</weight>
  </row>
  <row>
    <index>1</index>
    <source>Zoë</source>
    <target>R&amp;D "x" &lt;y&gt;</target>
    <weight>1.0</weight>
  </row>
  <row>
    <index>2</index>
    <source>R&amp;D "x" &lt;y&gt;</source>
    <target>Ann Lee</target>
    <weight>1250.75</weight>
  </row>
  <row>
    <index>3</index>
    <source>Ann Lee</source>
    <target>007</target>
    <weight>0.5</weight>
  </row>
  <row>
    <index>4</index>
    <source>007</source>
    <target>東京</target>
    <weight>4.0</weight>
  </row>
</data>

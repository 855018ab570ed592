<!-- Builds a catalog, then groups, sorts and sums it. The sheet is its own input. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
                xmlns:common="http://exslt.org/common">
  <xsl:output method="text"/>
  <xsl:key name="by-shelf" match="item" use="@shelf"/>

  <xsl:template name="items">
    <xsl:param name="first"/>
    <xsl:param name="count"/>
    <xsl:choose>
      <xsl:when test="$count = 1">
        <item shelf="{$first * 7919 mod 211}" price="{$first mod 97}">
          <xsl:value-of select="concat('part-', $first * 31 mod 10007)"/>
        </item>
      </xsl:when>
      <xsl:otherwise>
        <xsl:call-template name="items">
          <xsl:with-param name="first" select="$first"/>
          <xsl:with-param name="count" select="$count div 2"/>
        </xsl:call-template>
        <xsl:call-template name="items">
          <xsl:with-param name="first" select="$first + $count div 2"/>
          <xsl:with-param name="count" select="$count div 2"/>
        </xsl:call-template>
      </xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <xsl:template match="/">
    <xsl:variable name="catalog">
      <xsl:call-template name="items">
        <xsl:with-param name="first" select="0"/>
        <xsl:with-param name="count" select="16384"/>
      </xsl:call-template>
    </xsl:variable>
    <xsl:for-each select="common:node-set($catalog)/item[generate-id() = generate-id(key('by-shelf', @shelf)[1])]">
      <xsl:value-of select="concat(@shelf, ' ', sum(key('by-shelf', @shelf)/@price), ':')"/>
      <xsl:for-each select="key('by-shelf', @shelf)">
        <xsl:sort select="."/>
        <xsl:value-of select="concat(' ', translate(., 'part', 'PART'))"/>
      </xsl:for-each>
      <xsl:text>&#10;</xsl:text>
    </xsl:for-each>
  </xsl:template>
</xsl:stylesheet>
